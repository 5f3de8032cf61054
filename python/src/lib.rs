//! The module `annolog._native`. The Python package gives it its public face.

mod calls;
mod completion;
mod frames;
mod gradients;
mod inference;
mod options;
mod pyreason;
mod reasoner;
mod simulation;
mod terms;

#[pyo3::pymodule(name = "_native")]
mod native {
    #[pymodule_export]
    use crate::pyreason::{parse_attribute, parse_ground, parse_rule};
    #[pymodule_export]
    use crate::{
        completion::Learned, gradients::Compiled, inference::Inference, reasoner::Reasoner, simulation::Simulation,
        terms::encoded, terms::iri_of, terms::spelled_out,
    };
    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
