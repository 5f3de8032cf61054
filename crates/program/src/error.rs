/// Why a rule cannot be run. `rule` is its name and its place.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("rule {rule}: {message}")]
    Invalid { rule: String, message: String },
    /// `cycle` has the rules and the keys that lead from the rule to what it negates.
    #[error("rule {rule}: it negates {negated}, which depends on it")]
    NegationCycle { rule: String, negated: String, cycle: Vec<String> },
}

pub type Result<T, E = Error> = std::result::Result<T, E>;
