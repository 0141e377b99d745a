//! Joins what blocks know about their patches across the seams between them.

use broadbrush_kernels::patches::labels::Side;

use super::connectivity::Connectivity;

/// What lies along each [`Side`] of a block, from the top or left, with its length in cells.
pub(crate) type Rim<T> = [Vec<(T, u32)>; 4];

/// Visits the pairs that face each other across a seam, with the length of their contact, which
/// is zero at a corner. `rim_at` gives the rim of the block in a row and column of `shape`.
pub(crate) fn for_each_contact<'a, T: Copy + 'a>(
    (rows, columns): (usize, usize),
    rim_at: impl Fn(usize, usize) -> &'a Rim<T>,
    connectivity: Connectivity,
    mut visit: impl FnMut(T, T, u64),
) {
    let side = |row, column, side: Side| rim_at(row, column)[side as usize].iter().copied();
    // Whole seams are walked, so that corners between four blocks need no special case.
    for row in 1..rows {
        let line = |row, facing| (0..columns).flat_map(move |column| side(row, column, facing));
        walk(line(row - 1, Side::Bottom), line(row, Side::Top), connectivity, &mut visit);
    }
    for column in 1..columns {
        let line = |column, facing| (0..rows).flat_map(move |row| side(row, column, facing));
        walk(line(column - 1, Side::Right), line(column, Side::Left), connectivity, &mut visit);
    }
}

/// As [`for_each_contact`], but only the pairs between one block and those before it in reading order. It is in
/// `column` of `columns`, and `rim_before` gives the rim of the block so many places before it.
pub(crate) fn for_each_earlier_contact<'a, T: Copy + 'a>(
    column: usize,
    columns: usize,
    rim_before: impl Fn(usize) -> Option<&'a Rim<T>>,
    connectivity: Connectivity,
    mut visit: impl FnMut(T, T, u64),
) {
    let side = |blocks: usize, side: Side| {
        rim_before(blocks).map_or(&[][..], |rim| &rim[side as usize]).iter().copied()
    };
    let own_top = side(0, Side::Top);
    walk(side(columns, Side::Bottom), own_top.clone(), connectivity, &mut visit);
    if column > 0 {
        walk(side(1, Side::Right), side(0, Side::Left), connectivity, &mut visit);
    }
    if connectivity == Connectivity::Eight {
        let to_the_left =
            side(columns + 1, Side::Bottom).next_back().filter(|_| column > 0).zip(own_top.clone().next());
        let to_the_right = side(columns - 1, Side::Bottom)
            .next()
            .filter(|_| column + 1 < columns)
            .zip(own_top.clone().next_back());
        to_the_left.into_iter().chain(to_the_right).for_each(|((a, _), (b, _))| visit(a, b, 0));
    }
}

fn walk<T: Copy>(
    mut near: impl Iterator<Item = (T, u32)>,
    mut far: impl Iterator<Item = (T, u32)>,
    connectivity: Connectivity,
    visit: &mut impl FnMut(T, T, u64),
) {
    let (mut this, mut that) = (near.next(), far.next());
    while let (Some((a, a_left)), Some((b, b_left))) = (this, that) {
        let length = a_left.min(b_left);
        visit(a, b, length.into());
        this = if a_left == length { near.next() } else { Some((a, a_left - length)) };
        that = if b_left == length { far.next() } else { Some((b, b_left - length)) };
        if let (Some((next_a, _)), Some((next_b, _)), Connectivity::Eight) = (this, that, connectivity)
            && a_left == b_left
        {
            visit(a, next_b, 0);
            visit(next_a, b, 0);
        }
    }
}
