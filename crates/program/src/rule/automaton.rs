//! A property path as an automaton whose moves are edges of the graph.
//!
//! A search visits each pair of a node and a state once, so it costs at most the graph's edges times the path's
//! length, however the repetitions are nested.

use super::Path;
use annolog_core::model::Id;

pub type State = u32;

/// The edges with this predicate, or without one those with any predicate that is not excluded.
#[derive(Clone, Copy)]
pub struct Label<'a> {
    pub predicate: Option<Id>,
    pub excluded: &'a [Id],
    pub is_forward: bool,
}

pub struct Automaton<'a> {
    /// For each state, where it leads. A move without a label stays at its node.
    moves: Vec<Vec<(Option<Label<'a>>, State)>>,
    pub accepting: State,
    /// The path of no edges is accepted, whether or not moves lead to the accepting state.
    pub accepts_empty: bool,
}

impl<'a> Automaton<'a> {
    pub const START: State = 0;

    pub fn new(path: &'a Path, is_forward: bool) -> Self {
        let mut this = Self { moves: vec![Vec::new()], accepting: Self::START, accepts_empty: false };
        // The usual `p+` and `p*` need only one state.
        if let Path::Repeat { path, allows_none, allows_many: true } = path {
            this.accepts_empty = *allows_none;
            this.connect(path, [Self::START; 2], is_forward);
        } else {
            this.accepting = this.new_state();
            this.connect(path, [Self::START, this.accepting], is_forward);
        }
        this
    }

    pub fn moves(&self, from: State) -> &[(Option<Label<'a>>, State)] {
        &self.moves[from as usize]
    }

    pub fn states(&self) -> std::ops::Range<State> {
        0..self.moves.len() as State
    }

    fn new_state(&mut self) -> State {
        self.moves.push(Vec::new());
        self.moves.len() as State - 1
    }

    /// Adds no move into `from` or out of `to`, so alternatives can share them.
    fn connect(&mut self, path: &'a Path, [from, to]: [State; 2], is_forward: bool) {
        let label = |predicate, excluded| Some(Label { predicate, excluded, is_forward });
        match path {
            Path::Edge(predicate) => self.moves[from as usize].push((label(Some(*predicate), &[]), to)),
            Path::AnyEdgeBut(excluded) => self.moves[from as usize].push((label(None, excluded), to)),
            Path::Reverse(path) => self.connect(path, [from, to], !is_forward),
            Path::Alternative(paths) => paths.iter().for_each(|path| self.connect(path, [from, to], is_forward)),
            Path::Sequence(paths) => {
                let middle = self.new_state();
                self.connect(&paths[usize::from(!is_forward)], [from, middle], is_forward);
                self.connect(&paths[usize::from(is_forward)], [middle, to], is_forward);
            }
            Path::Repeat { path, allows_none, allows_many } => {
                let (before, after) = (self.new_state(), self.new_state());
                self.connect(path, [before, after], is_forward);
                let jumps =
                    [(from, before, true), (after, to, true), (from, to, *allows_none), (after, before, *allows_many)];
                for (from, to, _) in jumps.into_iter().filter(|jump| jump.2) {
                    self.moves[from as usize].push((None, to));
                }
            }
        }
    }
}
