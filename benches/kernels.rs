//! The array kernels on one thread, on a tile of the sample map: `cargo bench --bench kernels`.

use broadbrush::ndarray::{Array2, s};
use broadbrush::{Area, ReadOptions, Sieve, read_raster, sieve};
use broadbrush_kernels::balancing::{ClassRule, Quota, Subproblem, optimize};
use broadbrush_kernels::cells::simd::Isa;
use broadbrush_kernels::distances::transform::{Reach, closing};
use broadbrush_kernels::patches::labels::Patches;
use broadbrush_kernels::windows::aggregate::aggregate;
use broadbrush_kernels::windows::majority::{Ties, Vote, majority};
use broadbrush_kernels::windows::moving_aggregate::{Poll, moving_aggregate};
use broadbrush_kernels::windows::sums::Window;
use broadbrush_kernels::{Cell, Connectivity, NODATA};
use criterion::{Criterion, Throughput};

const SIDE: usize = 256;
const MIN_AREA: u64 = 25;
const CLASSES: usize = 11;

/// A tile of `cells` with a halo.
fn tile(cells: &Array2<Cell>, halo: usize) -> Array2<Cell> {
    cells.slice(s![128 - halo..128 + SIDE + halo, 128 - halo..128 + SIDE + halo]).to_owned()
}

fn window_kernels(criterion: &mut Criterion, map: &Array2<Cell>) {
    for (name, isa) in [("portable", Isa::PORTABLE), ("best", Isa::best())] {
        let mut group = criterion.benchmark_group(name);
        group.throughput(Throughput::Elements((SIDE * SIDE) as u64));
        for (name, window) in
            [("3", Window::square(3)), ("9", Window::square(9)), ("disc of 9", Window::disc(9))]
        {
            let cells = tile(map, window.radius());
            let vote = Vote { window, ties: Ties::Center, min_votes: 0, isolated_only: false };
            group.bench_function(format!("majority {name}"), |b| {
                b.iter(|| majority(cells.view(), &vote, isa))
            });
        }
        let (cells, rank) = (tile(map, 0), Vec::from_iter(0..CLASSES as u32));
        group.bench_function("aggregate 4", |b| b.iter(|| aggregate(cells.view(), 4, &rank, isa)));
        let (cells, poll) = (tile(map, 4), Poll { factor: 5, class: None, min_votes: None });
        group.bench_function("moving aggregate 5", |b| b.iter(|| moving_aggregate(cells.view(), poll, isa)));
    }
}

fn other_kernels(criterion: &mut Criterion, map: &Array2<Cell>, sieved: &Array2<Cell>) {
    let mut group = criterion.benchmark_group("tile");
    group.throughput(Throughput::Elements((SIDE * SIDE) as u64));
    let (before, after, weights) = (tile(map, 0), tile(sieved, 0), [1; SIDE]);
    group.bench_function("label patches", |b| b.iter(|| Patches::new(before.view(), Connectivity::Four)));

    let reach = Reach::disc(1.0, 1.0, 5.0);
    let forest = tile(map, 2 * reach.margin().0).mapv(|cell| if cell == 2 { cell } else { NODATA });
    let reaches = vec![reach; SIDE + 2 * reach.margin().0];
    group.bench_function("closing 5", |b| b.iter(|| closing(forest.view(), reach.margin(), &reaches)));

    let area = |cells: &Array2<Cell>, class: usize| {
        cells.iter().filter(|&&cell| usize::from(cell) == class).count() as i64
    };
    let rule = |class| ClassRule {
        min_area: MIN_AREA,
        whole_area: area(&before, class) as u64,
        ..ClassRule::default()
    };
    let quota =
        |class| Quota { gain: area(&before, class) - area(&after, class), slack: area(&before, class) / 400 };
    let source = before.as_slice().expect("standard layout");
    let problem = Subproblem {
        source,
        evidence: source,
        guide: None,
        locked: None,
        pins: &[],
        weights: &weights,
        block: (0..SIDE, 0..SIDE),
        rules: &Vec::from_iter((0..CLASSES).map(rule)),
        quotas: &Vec::from_iter((0..CLASSES).map(quota)),
        smoothing: 0.6,
        shapes: Default::default(),
        connectivity: Connectivity::Four,
    };
    group.bench_function("balance", |b| b.iter(|| optimize(&problem, &mut after.clone())));
}

fn main() -> broadbrush::Result<()> {
    let map =
        read_raster(concat!(env!("CARGO_MANIFEST_DIR"), "/data/sample.tif"), &ReadOptions::default())?.map;
    let sieved = sieve(&map, &Sieve::new(Area::Cells(MIN_AREA as f64)))?.map;
    let (map, sieved) = (map.to_array(NODATA)?, sieved.to_array(NODATA)?);
    let mut criterion = Criterion::default().configure_from_args();
    window_kernels(&mut criterion, &map);
    other_kernels(&mut criterion, &map, &sieved);
    criterion.final_summary();
    Ok(())
}
