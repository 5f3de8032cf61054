//! How the command line presents itself: the groups of commands and flags, the examples, completions and the manual page.

use super::{Answer, destination::Destination};
use clap::Command;
use clap::builder::styling::Style;
use std::io::Write;

/// Each group of commands, and each command with the arguments of its example.
const COMMANDS: [(&str, &[(&str, &str)]); 6] = [
    (
        "Rules",
        &[
            ("reason", "data.ttl -r rules.rq --format table"),
            ("query", "data.ttl -r rules.rq -q 'SELECT * { ?who a :Disrupted }' --at 2"),
            ("explain", "data.ttl -r rules.rq --triple ':cellPlant a :Disrupted' --at 2"),
            ("watch", "-r rules.rq --map time=at < events.csv"),
            ("evidence", "papers.ttl -e ':wrote / ^:wrote & not(self)' --from :ada"),
        ],
    ),
    (
        "Ontologies and shapes",
        &[
            ("check", "ontology.owl --coherent --complete"),
            ("classify", "ontology.owl --format tree"),
            ("bounds", "ontology.ttl --axiom ':pump7 a :Overheating'"),
            ("repair", "a.owl b.owl mappings.sssom.tsv --coherent --kept kept.sssom.tsv"),
            ("validate", "data.ttl -s shapes.ttl"),
            ("convert", "ontology.obo -o ontology.owl"),
        ],
    ),
    (
        "Link prediction",
        &[
            ("learn", "train.csv -o rules.txt --seconds 30"),
            ("predict", "train.csv -r rules.txt --triple ':hal :child ?x'"),
            ("rank", "train.csv -r rules.txt --test test.csv"),
        ],
    ),
    ("Stores and servers", &[("load", "--store db data.ttl -r rules.rq"), ("serve", "--store db --writable")]),
    ("Setting up", &[("completions", "fish > ~/.config/fish/completions/annolog.fish"), ("man", "> annolog.1")]),
    ("Help", &[("help", "")]),
];

/// The groups of flags that several commands share. They follow a command's own, in this order.
const SHARED: [&str; 10] = [
    "Reasoning",
    "Output",
    "Time",
    "Uncertainty",
    "Input",
    "Tables",
    "PyReason and AnyBURL",
    "Several machines",
    "Limits",
    "Looking inside",
];

pub fn arranged(command: Command) -> Command {
    let (mut list, bold) = (String::new(), Style::new().bold());
    for (group, members) in COMMANDS {
        list += &format!("  {bold}{group}{bold:#}\n");
        for (name, _) in members {
            let about = command.find_subcommand(name).and_then(Command::get_about).map(ToString::to_string);
            let about = about.or_else(|| (*name == "help").then(|| "Show a command's flags and an example".into()));
            list.extend(about.map(|about| format!("    {bold}{name:<12}{bold:#} {about}\n")));
        }
    }
    let [commands, options] = ["Commands:", "Options:"].map(|title| format!("{0}{title}{0:#}", bold.underline()));
    let template =
        format!("{{about}}\n\n{{usage-heading}} {{usage}}\n\n{commands}\n{list}\n{options}\n{{options}}{{after-help}}");
    command.help_template(template).mut_subcommands(with_example).mut_subcommands(with_own_flags_first)
}

fn with_example(command: Command) -> Command {
    let example = COMMANDS.iter().flat_map(|group| group.1).find(|own| own.0 == command.get_name());
    example.into_iter().fold(command, |command, (name, arguments)| {
        command.after_help(format!("Example:\n  annolog {name} {arguments}"))
    })
}

/// Clap shows the groups in the order of their first flags, and `mut_arg` moves a flag to the end.
fn with_own_flags_first(command: Command) -> Command {
    let under = |heading| command.get_arguments().filter(move |flag| flag.get_help_heading() == Some(heading));
    let shared = Vec::from_iter(SHARED.into_iter().flat_map(under).map(|flag| flag.get_id().clone()));
    shared.into_iter().fold(command, |command, id| command.mut_arg(id, |flag| flag))
}

fn print(bytes: &[u8]) -> Answer {
    Destination::Stdout.write(|out| Ok(out.write_all(bytes)?)).map(|()| true)
}

pub fn completions(shell: clap_complete::Shell, mut command: Command) -> Answer {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut command, "annolog", &mut script);
    print(&script)
}

/// One page, with a section for each command.
pub fn manual(command: Command) -> Answer {
    let (mut command, mut page) = (command.disable_help_subcommand(true), Vec::new());
    command.build();
    let whole = clap_mangen::Man::new(command.clone());
    whole.render_title(&mut page)?;
    whole.render_name_section(&mut page)?;
    whole.render_synopsis_section(&mut page)?;
    whole.render_extra_section(&mut page)?;
    let mut page = String::from_utf8_lossy(&page).replace(".SH EXTRA", ".SH \"EXIT STATUS\"");
    for own in command.get_subcommands() {
        let (part, mut text) = (clap_mangen::Man::new(own.clone()), Vec::new());
        part.render_description_section(&mut text)?;
        let usage = own.clone().render_usage().to_string();
        writeln!(text, ".SH SYNOPSIS\n{}", usage.trim_start_matches("Usage: ").replace('-', "\\-"))?;
        part.render_extra_section(&mut text)?;
        part.render_options_section(&mut text)?;
        let text =
            String::from_utf8_lossy(&text).replace(".SH EXTRA\nExample:\n", ".SH EXAMPLE\n").replace(".SH ", ".SS ");
        page += &format!(".SH \"ANNOLOG {}\"\n{text}", own.get_name().to_uppercase());
    }
    print(page.as_bytes())
}

#[cfg(test)]
mod tests {
    use super::COMMANDS;
    use crate::cli::Cli;
    use clap::CommandFactory;

    #[test]
    fn each_command_is_listed_with_an_example_that_it_accepts() {
        for name in Cli::command().get_subcommands().map(|own| own.get_name()) {
            let (_, example) = COMMANDS.iter().flat_map(|group| group.1).find(|own| own.0 == name).expect(name);
            let words = shlex::split(&format!("annolog {name} {example}")).unwrap();
            let words = words.into_iter().take_while(|word| word != "<" && word != ">");
            super::arranged(Cli::command()).try_get_matches_from(words).expect(name);
        }
    }
}
