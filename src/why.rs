//! The question that the command `explain` and the server both ask.

use annolog::{CheckOptions, Error, ExplainOptions, Explanation, Inference, Interrupt};

/// Where there are no rules to ask about, the classifier is asked. Gives the warnings too.
pub fn explain(
    result: &Inference,
    triple: &str,
    options: ExplainOptions,
    proving: &CheckOptions,
    interrupt: &Interrupt,
) -> Result<(Explanation, Vec<String>), Error> {
    let mut warnings = Vec::new();
    let options = options.interrupt(interrupt.clone());
    let mut answer = result.explain(triple, &options);
    let is_answered = answer.as_ref().map_or_else(|error| !matches!(error, Error::Query { .. }), Explanation::holds);
    if !is_answered && result.stats().rules.is_empty() && result.conflicts().is_empty() {
        let mut reasoner = result.reasoner();
        reasoner.set_interrupt(interrupt.clone());
        match reasoner.justify_with(triple, proving) {
            Ok(by_classifier) if !by_classifier.holds() && by_classifier.is_decided() && answer.is_ok() => {
                warnings = by_classifier.warnings().into()
            }
            Ok(by_classifier) if result.has_lapsed(&by_classifier, &options)? => {
                let lapse = "it follows at step 0, the only one that the classifier reads, from a statement that does not hold at this time";
                answer = answer.map_err(|_| Error::Undecided(format!("{lapse}; ask with --at 0")));
                warnings.push(lapse.into());
            }
            Err(Error::Query { .. }) => {}
            by_classifier => answer = by_classifier,
        }
    }
    let explanation = answer?;
    warnings.extend_from_slice(explanation.warnings());
    Ok((explanation, warnings))
}
