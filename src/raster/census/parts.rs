//! The census of a map in [parts](crate::raster::parts), each of which is one block.

use broadbrush_kernels::Cell;
use ndarray::Array2;
use serde::{Deserialize, Serialize};

use super::{BlockCensus, Census, Patch, count_block};
use crate::error::Result;
use crate::raster::connectivity::Connectivity;
use crate::raster::grid::Grid;
use crate::raster::map::Map;
use crate::raster::parts::{Crew, Order, Parameters, Parts, Site};
use crate::raster::rect::Rect;

/// What one part needs to know of the census.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Share {
    side: usize,
    connectivity: Parameters,
    open: Vec<(u32, Patch)>,
}

/// The patches of a part that reach its edge.
#[derive(Serialize, Deserialize)]
pub(crate) struct Edge(BlockCensus<()>);

impl Edge {
    pub fn of(map: &Map, rect: Rect, connectivity: Connectivity) -> Result<Self> {
        Ok(Self(count_block(map, rect, &map.strip(rect.rows())?, connectivity, |(), _| {})))
    }
}

impl Share {
    /// Joins the `edges` of all `parts`.
    pub fn deal(parts: &Parts, edges: Vec<Edge>, connectivity: Connectivity) -> Vec<Self> {
        let blocks = parts.in_rows(edges.into_iter().map(|edge| edge.0).collect());
        let (Census { side, open, .. }, ()) = Census::join(blocks, connectivity, parts.side, |(), _| {});
        let share = |open| Self { side, connectivity: Parameters::of(&connectivity), open };
        open.into_iter().flatten().map(share).collect()
    }

    /// The census of `parts`, with areas in the weights of `grid`: the job's own, or one that counts cells.
    pub fn take(crew: &Crew, parts: &Parts, grid: &Grid, connectivity: Connectivity) -> Result<Vec<Self>> {
        let counts_cells = grid.weights(grid.bounds()).iter().all(|&weight| weight == 1);
        let order = |_| Count { connectivity: Parameters::of(&connectivity), counts_cells };
        Ok(Self::deal(parts, crew.over(&[parts], 0, order)?.1, connectivity))
    }

    /// A census that knows the part at `rect` alone.
    pub fn census(self, rect: Rect) -> Result<Census> {
        let mut open = vec![Vec::new(); rect.top as usize / self.side];
        open.push(vec![Vec::new(); rect.left as usize / self.side].into_iter().chain([self.open]).collect());
        Ok(Census { side: self.side, connectivity: self.connectivity.read()?, open })
    }
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Count {
    connectivity: Parameters,
    counts_cells: bool,
}

impl Order for Count {
    const NAME: &str = "census";
    type Reply = Edge;

    fn work(self, site: &Site) -> Result<(Option<Array2<Cell>>, Edge)> {
        let map = site.map(&site.blanks[0], 0);
        let map = if self.counts_cells { map.with_grid(map.grid().counting_cells()) } else { map };
        Ok((None, Edge::of(&map, site.rect, self.connectivity.read()?)?))
    }
}
