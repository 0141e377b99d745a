//! The arcs of a coverage, packed without loss.
//!
//! An arc is one byte that names its encoding, and then its points. Cell corners and smoothed
//! vertices are stored as differences of whole numbers, in two to six bytes a point. Any other
//! coordinates are stored as they are.

use rayon::prelude::*;

use super::point::Point;

/// Coordinates that are multiples of this pack tightly.
pub(crate) const QUANTUM: f64 = 1.0 / 65536.0;
/// The unit of each packed encoding. The encoding after the last holds plain floats.
const UNITS: [f64; 2] = [1.0, QUANTUM];
const ISLAND_FLAG: u8 = 0x80;
/// The points are stored from the last to the first.
const REVERSED_FLAG: u8 = 0x40;
pub(crate) const ARCS_PER_BLOCK: usize = 256;

/// The nearest point that packs tightly.
#[inline]
pub(crate) fn snapped(point: Point) -> Point {
    snapped_to(point, QUANTUM)
}

/// The nearest point whose coordinates are multiples of `quantum`, which is a power of two.
#[inline]
pub(crate) fn snapped_to(point: Point, quantum: f64) -> Point {
    // Adding this leaves no bits below the quantum, which is faster than `round` on plain x86-64.
    let shift = 1.5 * (1u64 << 52) as f64 * quantum;
    Point::new(point.x + shift - shift, point.y + shift - shift)
}

/// A boundary between two polygons, or between one and nothing.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Arc {
    /// At least two points. The first and last are nodes, unless this is an island.
    pub points: Vec<Point>,
    /// A ring that meets no other arc. It ends on its first point, which is as free as any other.
    pub is_island: bool,
}

/// An arc in one of its two directions.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct HalfArc(pub u32);

impl HalfArc {
    pub fn arc(self) -> usize {
        self.0 as usize / 2
    }

    pub fn is_reversed(self) -> bool {
        self.0 % 2 == 1
    }
}

/// A list of arcs.
#[derive(Clone, Default)]
pub(crate) struct Arcs {
    blocks: Vec<PackedArcs>,
}

/// Arcs in one run of bytes.
#[derive(Clone, Default, serde::Serialize, serde::Deserialize)]
pub(crate) struct PackedArcs {
    bytes: Vec<u8>,
    ends: Vec<usize>,
}

impl Arcs {
    pub fn len(&self) -> usize {
        self.blocks.last().map_or(0, |last| (self.blocks.len() - 1) * ARCS_PER_BLOCK + last.ends.len())
    }

    pub fn push(&mut self, arc: &Arc) {
        self.last_block().push(arc);
    }

    /// The bytes of an arc, for [`Arcs::push_packed`].
    pub fn packed(&self, index: usize) -> &[u8] {
        self.blocks[index / ARCS_PER_BLOCK].packed(index % ARCS_PER_BLOCK)
    }

    pub fn push_packed(&mut self, bytes: &[u8]) {
        let block = self.last_block();
        block.bytes.extend_from_slice(bytes);
        block.ends.push(block.bytes.len());
    }

    /// Puts `arcs` in place of as many from `first` on, which are whole blocks.
    pub fn replace(&mut self, first: usize, arcs: Self) {
        self.blocks[first / ARCS_PER_BLOCK..].iter_mut().zip(arcs.blocks).for_each(|(old, new)| *old = new);
    }

    /// Unpacks the arc at `index` into `arc`.
    pub fn read(&self, index: usize, arc: &mut Arc) {
        arc.points.clear();
        arc.is_island = self.append_points(index, &mut arc.points);
    }

    /// Continues `line` along `half`, which starts where the line ends.
    pub fn extend_line(&self, half: HalfArc, line: &mut Vec<Point>) {
        line.pop();
        let start = line.len();
        self.append_points(half.arc(), line);
        if half.is_reversed() {
            line[start..].reverse();
        }
    }

    /// The arcs after `edit` has seen each, in parallel. It is given scratch space, and the arc's index.
    pub fn edited<Scratch: Default>(&self, edit: impl Fn(&mut Scratch, usize, &mut Arc) + Sync) -> Self {
        let edit_block = |(scratch, arc): &mut (Scratch, Arc), (number, old): (usize, &PackedArcs)| {
            let mut block = PackedArcs::default();
            for index in (number * ARCS_PER_BLOCK..).take(old.ends.len()) {
                self.read(index, arc);
                edit(scratch, index, arc);
                block.push(arc);
            }
            block.bytes.shrink_to_fit();
            block
        };
        Self { blocks: self.blocks.par_iter().enumerate().map_init(Default::default, edit_block).collect() }
    }

    /// Returns whether the arc is an island.
    fn append_points(&self, index: usize, points: &mut Vec<Point>) -> bool {
        self.blocks[index / ARCS_PER_BLOCK].append_points(index % ARCS_PER_BLOCK, points)
    }

    fn last_block(&mut self) -> &mut PackedArcs {
        if self.len().is_multiple_of(ARCS_PER_BLOCK) {
            self.blocks.last_mut().into_iter().for_each(|full| full.bytes.shrink_to_fit());
            let bytes =
                Vec::with_capacity(self.blocks.last().map_or(0, |full| 2 * full.bytes.len().min(1 << 16)));
            self.blocks.push(PackedArcs { bytes, ends: Vec::with_capacity(ARCS_PER_BLOCK) });
        }
        self.blocks.last_mut().expect("just made")
    }
}

impl PackedArcs {
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    pub fn packed(&self, index: usize) -> &[u8] {
        &self.bytes[index.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[index]]
    }

    /// Adds an arc of `arcs` in the direction of `half`, without unpacking it.
    pub fn push_half(&mut self, arcs: &Arcs, half: HalfArc) {
        let start = self.bytes.len();
        self.bytes.extend_from_slice(arcs.packed(half.arc()));
        self.bytes[start] ^= if half.is_reversed() { REVERSED_FLAG } else { 0 };
        self.ends.push(self.bytes.len());
    }

    pub fn push(&mut self, arc: &Arc) {
        let (start, flag) = (self.bytes.len(), if arc.is_island { ISLAND_FLAG } else { 0 });
        let mut try_unit = |encoding: usize| {
            self.bytes.truncate(start);
            self.bytes.push(encoding as u8 | flag);
            let Some(per_unit) = UNITS.get(encoding).map(|unit| unit.recip()) else {
                self.bytes.extend(
                    arc.points.iter().flat_map(|point| [point.x, point.y]).flat_map(f64::to_le_bytes),
                );
                return true;
            };
            let mut last = (0, 0);
            arc.points.iter().all(|point| {
                let scaled = *point * per_unit;
                let (x, y) = (scaled.x as i64, scaled.y as i64);
                let fits =
                    x as f64 == scaled.x && y as f64 == scaled.y && point.x.abs() + point.y.abs() < 1e12;
                if fits {
                    match [unsigned(x - last.0), unsigned(y - last.1)] {
                        [across, down] if across | down < 0x80 => {
                            self.bytes.extend([across as u8, down as u8])
                        }
                        steps => steps.into_iter().for_each(|step| put_number(step, &mut self.bytes)),
                    }
                    last = (x, y);
                }
                fits
            })
        };
        _ = (0..).find(|&encoding| try_unit(encoding));
        self.ends.push(self.bytes.len());
    }

    /// Returns whether the arc is an island.
    #[inline]
    pub fn append_points(&self, index: usize, points: &mut Vec<Point>) -> bool {
        let (&header, mut bytes) = self.packed(index).split_first().expect("every arc has a header");
        let start = points.len();
        if let Some(&unit) = UNITS.get(usize::from(header & !(ISLAND_FLAG | REVERSED_FLAG))) {
            let (mut x, mut y) = (0, 0);
            while let &[across, down, ref rest @ ..] = bytes {
                if across | down < 0x80 {
                    (x, y, bytes) = (x + signed(across.into()), y + signed(down.into()), rest);
                } else {
                    x += take_number(&mut bytes);
                    y += take_number(&mut bytes);
                }
                points.push(Point::new(x as f64, y as f64) * unit);
            }
        } else {
            let pairs = bytes.as_chunks::<8>().0.as_chunks::<2>().0;
            points
                .extend(pairs.iter().map(|&[x, y]| Point::new(f64::from_le_bytes(x), f64::from_le_bytes(y))));
        }
        if header & REVERSED_FLAG != 0 {
            points[start..].reverse();
        }
        header & ISLAND_FLAG != 0
    }
}

/// With the sign in the lowest bit.
#[inline]
fn unsigned(number: i64) -> u64 {
    (number << 1 ^ number >> 63) as u64
}

/// Seven bits to a byte, the lowest first.
#[inline]
fn put_number(mut bits: u64, bytes: &mut Vec<u8>) {
    while bits >= 0x80 {
        bytes.push(bits as u8 | 0x80);
        bits >>= 7;
    }
    bytes.push(bits as u8);
}

#[inline]
fn take_number(bytes: &mut &[u8]) -> i64 {
    let (mut bits, mut shift) = (0u64, 0);
    while let Some(&byte) = bytes.split_off_first() {
        bits |= u64::from(byte & 0x7f) << shift;
        shift += 7;
        if byte < 0x80 {
            break;
        }
    }
    signed(bits)
}

#[inline]
fn signed(bits: u64) -> i64 {
    (bits >> 1) as i64 ^ -((bits & 1) as i64)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_coordinates_come_back_exactly() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut random_arc = |index: usize| {
            let (span, count) = (10f64.powi(rng.i32(0..16)), rng.usize(2..9));
            let points = (0..count).map(|_| Point::new(rng.f64() - 0.5, rng.f64() - 0.5) * span);
            let kinds = [|p| p, snapped, |p: Point| Point::new(p.x.round(), p.y.round())];
            Arc { points: points.map(kinds[index % 3]).collect(), is_island: index.is_multiple_of(2) }
        };
        let originals: Vec<Arc> = (0..3 * ARCS_PER_BLOCK + 5).map(&mut random_arc).collect();
        let mut arcs = Arcs::default();
        originals.iter().for_each(|arc| arcs.push(arc));
        let copy = arcs.edited(|(), index, arc| assert_eq!(*arc, originals[index]));
        assert_eq!(copy.len(), originals.len());
        let mut arc = Arc::default();
        for (index, original) in originals.iter().enumerate() {
            copy.read(index, &mut arc);
            assert_eq!(arc, *original);
        }
    }

    #[test]
    fn a_stair_corner_takes_two_bytes() {
        let points =
            (0..1000).map(|i| Point::new(f64::from(30_000 + i / 2), f64::from((i + 1) / 2))).collect();
        let mut block = PackedArcs::default();
        block.push(&Arc { points, is_island: false });
        assert_eq!(block.bytes.len(), 2003);
    }
}
