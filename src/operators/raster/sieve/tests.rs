use std::collections::BTreeMap;

use ndarray::Array2;

use super::*;
use crate::testing::{around, cells_of, drawn, noisy, patches_of, picture};

/// The definition: relabel the whole map, merge the smallest patch that can, and start again.
fn plain(
    codes: &Array2<i32>,
    min_area: impl Fn(i32) -> usize,
    protected: i32,
    eight: bool,
    largest: bool,
    similarity: impl Fn(i32, i32) -> i32,
) -> Array2<i32> {
    let mut first_size = Array2::zeros(codes.dim());
    patches_of(codes, eight)
        .iter()
        .for_each(|patch| patch.iter().for_each(|&at| first_size[at] = patch.len()));
    let mut codes = codes.clone();
    loop {
        let mut small = patches_of(&codes, eight);
        small.retain(|patch| codes[patch[0]] != protected && patch.len() < min_area(codes[patch[0]]));
        small.sort_by_key(Vec::len);
        let merge = small.iter().find_map(|patch| {
            let mut weights = BTreeMap::new();
            for (next, at_side) in patch.iter().flat_map(|&at| around(at, eight)) {
                if let Some(&code) =
                    codes.get(next).filter(|code| ![0, protected, codes[patch[0]]].contains(code))
                {
                    let weight = weights.entry(code).or_insert(0);
                    *weight =
                        if largest { first_size[next].max(*weight) } else { *weight + usize::from(at_side) };
                }
            }
            let merit = |&(code, weight): &(i32, usize)| (similarity(codes[patch[0]], code), weight);
            weights.into_iter().rev().max_by_key(merit).map(|(code, _)| (patch, code))
        });
        let Some((patch, code)) = merge else { return codes };
        patch.iter().for_each(|&at| codes[at] = code);
    }
}

#[test]
fn any_block_size_gives_the_plain_result() {
    for seed in 0..60 {
        let (eight, largest, general) = (seed % 2 == 1, seed % 3 == 1, 2 + seed as usize % 17);
        let protected = if seed % 5 == 0 { 3 } else { -1 };
        let (codes, map) = noisy(seed, (21, 26), 2 + seed as i32 % 5);
        let map = map.with_class(protected.into(), |class| class.protect = true);
        let map = map.with_class(2, |class| class.min_area = Some(Area::Cells(6.0)));
        let min_area = |code| if code == 2 { 6 } else { general };
        let similarity = |from: i32, to: i32| if seed % 4 < 2 { 0 } else { (2 * from + to) % 3 - 1 };
        let expected = plain(&codes, min_area, protected, eight, largest, similarity);
        let is_stranded =
            |patch: &&Vec<_>| expected[patch[0]] != protected && patch.len() < min_area(expected[patch[0]]);
        let stranded = patches_of(&expected, eight).iter().filter(is_stranded).count();

        let min_areas =
            MinAreas::resolve(&map, Some(Area::Cells(general as f64)), &mut Findings::default()).unwrap();
        let connectivity = if eight { Connectivity::Eight } else { Connectivity::Four };
        let mut rules = SieveRules::new(
            map.legend(),
            &min_areas,
            connectivity,
            if largest { MergeInto::Largest } else { MergeInto::Border },
        );
        let pairs = (1..7).flat_map(|from| (1..7).map(move |to| (from, to)));
        let table: Similarity =
            pairs.map(|(from, to)| (from.into(), to.into(), similarity(from, to).into())).collect();
        if seed % 4 >= 2 {
            rules.affinities = table.affinities(map.legend()).unwrap();
        }
        for (side, most_nodes) in [(3, 1 << 20), (4, 0), (10, 20), (64, 1 << 20)] {
            let sieved = super::blockwise::sieve_within(&map, &rules, side, most_nodes).unwrap();
            assert_eq!(sieved.stranded, stranded as u64, "seed {seed}, side {side}");
            assert_eq!(
                map.with_tiles(sieved.cells).to_array(0).unwrap(),
                expected,
                "seed {seed}, side {side}"
            );
        }
    }
}

#[test]
fn nearest_splits_a_patch_between_its_neighbours() {
    let map = drawn("11133222 11133222");
    assert_eq!(
        picture(sieve(&map, &Sieve { into: MergeInto::Nearest, ..Sieve::new(Area::Cells(5.0)) })),
        "11112222 11112222"
    );
}

#[test]
fn nearest_leaves_nothing_undersized_and_keeps_large_patches() {
    let (codes, map) = noisy(9, (270, 300), 4);
    let after = cells_of(sieve(&map, &Sieve { into: MergeInto::Nearest, ..Sieve::new(Area::Cells(12.0)) }));
    let small =
        |codes: &Array2<i32>| patches_of(codes, false).iter().filter(|patch| patch.len() < 12).count();
    assert_eq!(small(&after), small(&codes.mapv(i32::signum)));
    let large = patches_of(&codes, false).into_iter().filter(|patch| patch.len() >= 12);
    assert!(large.flatten().all(|at| after[at] == codes[at]));
}

#[test]
fn an_island_that_is_too_small_is_reported() {
    let outcome = sieve(&drawn("12.333 ...333"), &Sieve::new(Area::Cells(4.0))).unwrap();
    assert!(outcome.findings.notes[0].starts_with("1 patch under the minimum area could not be removed"));
    assert_eq!(picture(Ok(outcome)), "22.333 ...333");
}
