//! Files as users save them.

use std::ffi::CString;

use broadbrush::ndarray::{Array2, array, s};
use broadbrush::{ReadOptions, read_raster};
use gdal::DriverManager;

use crate::support::{Folder, clumps};

/// A folder with `map.tif`, and what `majority` makes of it.
fn folder_with_map() -> (Folder, Array2<u8>, Array2<i64>) {
    let (folder, cells) = (Folder::new(), clumps(1, (600, 70)));
    folder.map("map.tif", &cells);
    let expected = filtered(&folder, "map.tif");
    assert_ne!(expected, cells.mapv(i64::from));
    (folder, cells, expected)
}

#[track_caller]
fn filtered(folder: &Folder, input: &str) -> Array2<i64> {
    folder.ok(&format!("majority {input} out.tif --overwrite"));
    folder.cells("out.tif")
}

/// Copies `file` to `member`, which starts with one of GDAL's prefixes for archives.
fn pack(folder: &Folder, file: &str, prefix: &str, member: &str) {
    let (bytes, name) = (
        folder.read(file),
        CString::new(format!("{prefix}{}/{member}", folder.path(".").display())).unwrap(),
    );
    // SAFETY: the strings and the bytes outlive the calls, and the handle is checked before use.
    unsafe {
        let handle = gdal_sys::VSIFOpenL(name.as_ptr(), c"wb".as_ptr());
        assert!(!handle.is_null());
        gdal_sys::VSIFWriteL(bytes.as_ptr().cast(), 1, bytes.len(), handle);
        gdal_sys::VSIFCloseL(handle);
    }
}

#[test]
fn every_format_gives_the_same_result() {
    let (folder, _, expected) = folder_with_map();
    for (name, driver, options) in [
        ("bits.tif", "GTiff", "NBITS=3 COMPRESS=LZW"),
        (
            "big.tif",
            "GTiff",
            "BIGTIFF=YES TILED=YES BLOCKXSIZE=48 BLOCKYSIZE=80 COMPRESS=PACKBITS ENDIANNESS=BIG",
        ),
        ("overviews.tif", "COG", "BLOCKSIZE=128 RESAMPLING=AVERAGE"),
        ("map.vrt", "VRT", ""),
        ("map.img", "HFA", "COMPRESSED=YES"),
        ("map.asc", "AAIGrid", ""),
        ("map.nc", "netCDF", ""),
        ("map.gpkg", "GPKG", ""),
        ("map.dat", "ENVI", ""),
    ] {
        folder.convert("map.tif", name, driver, options);
        let nodata = if driver == "GPKG" { " --band 1 --nodata 0" } else { "" };
        assert_eq!(filtered(&folder, &format!("{name}{nodata}")), expected, "{name}");
    }
}

#[test]
fn every_type_and_kind_of_nodata_gives_the_same_result() {
    let (folder, cells, expected) = folder_with_map();
    let or = |nodata: f64, factor: f64| {
        cells.mapv(|code| if code == 0 { nodata } else { f64::from(code) * factor })
    };
    folder.geotiff("short.tif", or(-9999.0, 100.0).mapv(|value| value as i16).view(), Some(-9999.0), (0, 0));
    folder.geotiff("long.tif", or(7.0, 8e8).mapv(|value| value as u32).view(), Some(7.0), (0, 0));
    folder.geotiff("float.tif", or(f64::NAN, 1.0).mapv(|value| value as f32).view(), Some(f64::NAN), (0, 0));
    let masked = folder.geotiff("masked.tif", cells.mapv(|code| code.max(1)).view(), None, (0, 0));
    masked.rasterband(1).unwrap().create_mask_band(true).unwrap();
    let mut valid =
        gdal::raster::Buffer::new((70, 600), cells.iter().map(|&code| 255 * code.min(1)).collect());
    masked.rasterband(1).unwrap().open_mask_band().unwrap().write((0, 0), (70, 600), &mut valid).unwrap();
    drop(masked);
    for (name, factor) in [("short.tif", 100), ("long.tif", 800_000_000), ("float.tif", 1), ("masked.tif", 1)]
    {
        assert_eq!(filtered(&folder, name), &expected * factor, "{name}");
        let kind = |name| folder.open(name).rasterband(1).unwrap().band_type();
        assert_eq!(kind("out.tif"), kind(name));
    }
}

#[test]
fn archives_open_by_their_plain_path() {
    let (folder, _, expected) = folder_with_map();
    for member in [
        "one.zip/data/map.tif",
        "one.zip/readme.txt",
        "one.zip/__MACOSX/._map.tif",
        "two.zip/a.tif",
        "two.zip/b.tif",
    ] {
        pack(&folder, "map.tif", "/vsizip/", member);
    }
    pack(&folder, "map.tif", "/vsigzip/", "map.tif.gz");
    for input in ["one.zip", "two.zip/b.tif", "map.tif.gz"] {
        assert_eq!(filtered(&folder, input), expected, "{input}");
    }
    folder.refuses(1, "majority two.zip new.tif", "holds 2 maps; name one, such as two.zip");
}

#[test]
fn cut_short_files_are_refused_in_every_format() {
    let (folder, ..) = folder_with_map();
    for (name, driver) in
        [("a.tif", "COG"), ("b.asc", "AAIGrid"), ("c.nc", "netCDF"), ("d.dat", "ENVI"), ("e.bil", "EHdr")]
    {
        folder.convert("map.tif", name, driver, "");
        let whole = folder.read(name);
        for kept in [whole.len() - 40, whole.len() * 3 / 5] {
            folder.write(name, &whole[..kept]);
            folder.refuses(1, &format!("majority {name} new.tif"), "cut short");
        }
    }
}

#[test]
fn what_is_no_map_of_classes_is_refused_with_a_remedy() {
    let folder = Folder::new();
    let driver = DriverManager::get_driver_by_name("GTiff").unwrap();
    folder.geotiff("heights.tif", array![[1.0, 2.5]].view(), None, (0, 0));
    folder.geotiff(
        "ids.tif",
        Array2::from_shape_fn((300, 300), |(y, x)| (300 * y + x) as u32).view(),
        None,
        (0, 0),
    );
    driver.create(folder.path("photo.tif"), 4, 4, 3).unwrap();
    driver.create(folder.path("years.tif"), 4, 4, 2).unwrap();
    folder.write("huge.vrt", r#"<VRTDataset rasterXSize="2000000000" rasterYSize="2000000000"><VRTRasterBand band="1"/></VRTDataset>"#);
    for (input, words) in [
        ("heights.tif", "heights.tif: it holds continuous values such as 2.5, not class codes; classify it"),
        ("ids.tif", "more than 65,535 different values"),
        ("photo.tif", "marked as an RGB picture"),
        ("years.tif", "it has 2 bands; choose one with --band"),
        ("huge.vrt", "beyond the limits"),
        ("gone.tif", "gone.tif: no such file"),
    ] {
        folder.refuses(1, &format!("majority {input} out.tif"), words);
    }
    folder.refuses(2, "majority years.tif out.tif --band 2 --size 100001", "1001");
    folder.ok("majority years.tif out.tif --band 2");
}

#[test]
fn a_frame_of_zeros_earns_a_hint() {
    let (folder, mut cells) = (Folder::new(), Array2::<u8>::zeros((20, 20)));
    cells.slice_mut(s![2..18, 2..18]).fill(3);
    folder.geotiff("framed.tif", cells.view(), None, (0, 0));
    folder.geotiff("plain.tif", clumps(2, (20, 20)).view(), None, (0, 0));
    assert!(folder.ok("info framed.tif").stderr.contains("give --nodata 0"));
    for quiet in ["framed.tif --nodata 0", "framed.tif --nodata none", "plain.tif"] {
        assert_eq!(folder.ok(&format!("info {quiet}")).stderr, "");
    }
}

#[test]
fn overviews_of_a_cog_hold_the_commonest_class() {
    let folder = Folder::new();
    folder.map(
        "map.tif",
        &Array2::from_shape_fn((256, 256), |(y, x)| if y % 2 + x % 2 == 0 { 90 } else { 10 }),
    );
    folder.ok("reclass map.tif out.tif --rule 10=20 --format COG --co BLOCKSIZE=128");
    let overview =
        folder.open("out.tif").rasterband(1).unwrap().overview(0).unwrap().read_band_as::<u8>().unwrap();
    assert_eq!(overview.data(), [20; 128 * 128]);
}

#[test]
fn names_and_colours_carry_over_whatever_the_codes() {
    let folder = Folder::new();
    folder.map("bytes.tif", &array![[7, 7]]);
    folder.geotiff("wide.tif", array![[-70_000, -70_000]].view(), None, (0, 0));
    folder.write("classes.csv", b"Code;Name;Colour\r\n7,-70000;For\xEAt <dense>;#102030\r\n");
    for (input, code) in [("bytes", 7), ("wide", -70_000)] {
        folder.ok(&format!("majority {input}.tif named.tif --classes classes.csv --overwrite"));
        folder.ok("sieve named.tif out.tif --min-area 1 --overwrite");
        let map = read_raster(folder.path("out.tif"), &ReadOptions::default()).unwrap().map;
        let class = map.class(code).unwrap();
        assert_eq!((class.name.as_deref(), class.color), (Some("Forêt <dense>"), Some([16, 32, 48, 255])));
    }
}

#[test]
fn an_attribute_table_carries_over_with_new_names_and_without_its_counts() {
    let folder = Folder::new();
    folder.map("map.tif", &array![[1, 2]]);
    let mut dbf = [&[3, 0, 0, 0, 2, 0, 0, 0, 161, 0, 25, 0][..], &[0; 20]].concat();
    for (name, kind) in [("Value", b'N'), ("Count", b'N'), ("Cover", b'C'), ("Owner", b'C')] {
        dbf.extend([name.as_bytes(), &[0; 6], &[kind, 0, 0, 0, 0, 6], &[0; 15]].concat());
    }
    dbf.extend(b"\r      1   555Heath Crown       2   777Marsh Parish");
    folder.write("map.tif.vat.dbf", dbf);
    folder.write("classes.csv", "code,name\n2,Fen");
    assert!(folder.ok("majority map.tif first.tif --classes classes.csv").stdout.contains("Heath"));
    folder.ok("majority first.tif out.tif");
    // GDAL 3.12 stores the table in the GeoTIFF, and earlier ones beside it. A VRT shows it either way.
    folder.convert("out.tif", "out.vrt", "VRT", "");
    let xml = folder.text("out.vrt");
    let values: Vec<_> =
        xml.lines().filter_map(|line| line.trim().strip_prefix("<F>")?.strip_suffix("</F>")).collect();
    assert_eq!(values, ["1", "Heath", "Crown", "2", "Fen", "Parish"]);
}

#[test]
fn the_nodata_of_64_bit_bands_carries_over() {
    if gdal::version::VersionInfo::version_num().parse::<u32>().unwrap() < 3_050_000 {
        return;
    }
    let (folder, ..) = folder_with_map();
    for (kind, nodata) in
        [("Int64", "-9"), ("Int64", "-9223372036854775808"), ("UInt64", "18446744073709551615")]
    {
        let source =
            r#"<SimpleSource><SourceFilename relativeToVRT="1">map.tif</SourceFilename></SimpleSource>"#;
        let band = format!(
            r#"<VRTRasterBand dataType="{kind}"><NoDataValue>{nodata}</NoDataValue>{source}</VRTRasterBand>"#
        );
        folder
            .write("wide.vrt", format!(r#"<VRTDataset rasterXSize="9" rasterYSize="9">{band}</VRTDataset>"#));
        folder.ok("majority wide.vrt out.tif --overwrite");
        assert_eq!(folder.open("out.tif").rasterband(1).unwrap().no_data_value(), nodata.parse().ok());
    }
}
