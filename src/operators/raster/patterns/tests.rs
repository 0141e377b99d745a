use ndarray::Array2;

use super::*;
use crate::testing::{cells_of, drawn, noisy, picture};

fn with_table<T>(text: &str, size: usize, work: impl FnOnce(Patterns) -> T) -> T {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, text).unwrap();
    work(Patterns::from_table(size, file.path()))
}

#[test]
fn crossed_maps_get_the_nearest_pattern_across_blocks() {
    let ((codes, map), (slopes, second)) = (noisy(1, (20, 600), 4), noisy(2, (20, 600), 2));
    let rows =
        [(5, 1..=2, 1, 37), (5, 1..=2, 2, 63), (6, 3..=3, 1, 81), (6, 1..=1, 2, 19), (7, 4..=4, 2, 100)];
    let text = rows.iter().map(|(pattern, codes, with, share)| {
        format!("{pattern},{}-{},{with},{share}\n", codes.start(), codes.end())
    });
    let text = "pattern,code,with,share\n".to_owned() + &text.collect::<String>();
    let (found, distances) = with_table(&text, 7, |parameters| {
        let parameters = Patterns { with: Some(second.into()), ..parameters };
        (
            cells_of(patterns(&map, &parameters)),
            patterns_distances(&map, &parameters).unwrap().to_array(255).unwrap(),
        )
    });
    for ((y, x), &code) in codes.indexed_iter() {
        let window = ndarray::s![y.saturating_sub(3)..(y + 4).min(20), x.saturating_sub(3)..(x + 4).min(600)];
        let seen: Vec<_> = codes
            .slice(window)
            .into_iter()
            .zip(slopes.slice(window))
            .filter(|(a, b)| **a > 0 && **b > 0)
            .collect();
        let apart = |pattern: i32| {
            let common = rows.iter().filter(|row| row.0 == pattern).map(|(_, codes, with, share)| {
                (100 * seen.iter().filter(|(code, slope)| codes.contains(*code) && *slope == with).count())
                    .min(share * seen.len())
            });
            (200 * seen.len() - 2 * common.sum::<usize>(), pattern)
        };
        match (5..8).map(apart).min().filter(|_| code > 0 && !seen.is_empty()) {
            None => assert_eq!((found[(y, x)], distances[(y, x)]), (0, 255)),
            Some((least, pattern)) => {
                assert_eq!(found[(y, x)], pattern);
                assert!((f64::from(distances[(y, x)]) - least as f64 / seen.len() as f64).abs() < 0.501);
            }
        }
    }
}

#[test]
fn within_a_distance_only_the_mixed_ground_changes() {
    let (map, table) = (drawn("1111112121312122222"), "pattern,code,share,name\n7,1,50,Mixed\n7,2,50");
    let outcome =
        with_table(table, 5, |parameters| patterns(&map, &Patterns { within: Some(40), ..parameters }));
    assert_eq!(outcome.as_ref().unwrap().map.class(7).unwrap().name.as_deref(), Some("Mixed"));
    assert_eq!(picture(outcome), "1111117771317722222");
}

#[test]
fn protected_classes_stay() {
    let map = drawn("1213.").with_protected(&3.into());
    assert_eq!(
        picture(with_table("pattern,code,share\n7,1,100", 3, |parameters| patterns(&map, &parameters))),
        "7773."
    );
}

#[test]
fn senseless_tables_are_refused_by_line() {
    for (rows, cause) in [
        ("1,1,0\n1,2,0", "line 2: the shares of pattern 1 add up to nothing"),
        ("1,1,50\n1,1-2,50", "line 3: pattern 1 has class 1 twice"),
        ("1,1,-5", "-5 is no share"),
        ("forest,1,100", "'forest' is no code"),
        ("1,1", "the share cell is empty"),
        ("", "no pattern"),
    ] {
        let error = with_table(&format!("pattern,code,share\n{rows}"), 3, |parameters| parameters.check())
            .unwrap_err();
        assert!(error.to_string().contains(cause) && error.path().is_some(), "{error}");
    }
    let error =
        with_table("pattern,code,with,share\n1,1,1,100", 3, |parameters| parameters.check()).unwrap_err();
    assert!(error.to_string().contains("crossed with a second"), "{error}");
}

#[test]
fn odd_shares_and_foreign_codes_are_warned_of() {
    let outcome = with_table("pattern,code,share\n1,41,0.5\n1,42,0.5", 3, |parameters| {
        patterns(&drawn("12"), &parameters)
    });
    let warnings = outcome.unwrap().findings.warnings;
    assert!(
        warnings[0].contains("add up to 1%") && warnings[1].starts_with("no class of the map"),
        "{warnings:?}"
    );
}

#[test]
fn samples_without_data_are_refused() {
    let error = |samples: &str| {
        patterns(&drawn("12.."), &Patterns::from_samples(3, drawn(samples))).unwrap_err().to_string()
    };
    assert!(
        error("..77").starts_with("no sample lies on") && error("7..8").starts_with("no sample of pattern 8")
    );
    let nothing = Map::from_array(Array2::<u8>::zeros((1, 4)).view(), Some(0)).unwrap();
    assert!(patterns(&drawn("12.."), &Patterns::from_samples(3, nothing)).is_err());
}
