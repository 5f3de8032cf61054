//! Running and measuring programs, and comparing their answers.

use std::fs::{self, File};
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::io::{BufRead, BufReader, BufWriter, Write};
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::time::Instant;
use wait4::Wait4;

/// A program that takes longer than this runs once, and the others three times.
const PATIENCE_SECONDS: f64 = 6.0;

pub struct Bench {
    pub is_timed: bool,
    times: f64,
    folder: tempfile::TempDir,
}

pub struct Row {
    pub workload: String,
    pub program: String,
    pub seconds: f64,
    pub megabytes: f64,
}

/// The number of lines that count, and a hash of them that does not depend on their order.
pub type Answer = (u64, u64);
/// What a line of output says, in a form that all programs share.
pub type Reading = fn(&str) -> Option<Vec<u64>>;

pub struct Program {
    pub name: String,
    pub command: Vec<String>,
    /// The file, or the folder of files, that it writes.
    pub output: &'static str,
    pub reading: Reading,
}

pub fn numbers(line: &str) -> Option<Vec<u64>> {
    Some(line.split(|c: char| !c.is_ascii_digit()).filter_map(|digits| digits.parse().ok()).collect())
}

fn own_path() -> String {
    std::env::current_exe().unwrap().display().to_string()
}

impl Program {
    pub fn new(name: &str, program: String, arguments: &str, output: &'static str) -> Self {
        let command = [program].into_iter().chain(shlex::split(arguments).unwrap()).collect();
        Self { name: name.into(), command, output, reading: numbers }
    }

    /// On all cores, and on one.
    pub fn annolog(arguments: &str, output: &'static str, reading: Reading) -> Vec<Self> {
        let on = |(name, flag)| {
            let arguments = format!("{arguments} -o {output} {flag}");
            Self { reading, ..Self::new(name, env!("CARGO_BIN_EXE_annolog").into(), &arguments, output) }
        };
        [("annolog", ""), ("annolog, one thread", "--threads 1")].map(on).into()
    }

    /// One of the programs that are compiled into this benchmark.
    pub fn compiled(name: &str, arguments: &str) -> Self {
        Self::new(name, own_path(), &format!("--play {arguments} answer.csv"), "answer.csv")
    }

    pub fn own(name: &str, arguments: &str) -> Self {
        Self::new(name, own_path(), &format!("--play {arguments}"), "")
    }
}

impl Bench {
    pub fn new(is_timed: bool, times: f64) -> Self {
        let keeps = std::env::var_os("ANNOLOG_KEEP_INPUTS").is_some();
        Self {
            is_timed,
            times,
            folder: tempfile::Builder::new().prefix("annolog-bench-").disable_cleanup(keeps).tempdir().unwrap(),
        }
    }

    pub fn size(&self, small: usize, full: usize) -> usize {
        if self.is_timed { (full as f64 * self.times) as usize } else { small }
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn write(&self, name: &str, lines: impl IntoIterator<Item = impl AsRef<str>>) {
        let mut file = BufWriter::new(File::create(self.path(name)).unwrap());
        lines.into_iter().for_each(|line| writeln!(file, "{}", line.as_ref()).unwrap());
        file.into_inner().unwrap().sync_all().unwrap();
    }

    /// A peer whose program the environment names.
    pub fn peer(&self, name: &str, variable: &str, arguments: &str, output: &'static str) -> Option<Program> {
        std::env::var(variable).ok().filter(|_| self.is_timed).map(|path| Program::new(name, path, arguments, output))
    }

    pub fn nemo(&self, rules: &str) -> Option<Program> {
        self.write("nemo.rls", [rules]);
        let script = format!("'{}/benches/speed/nemo.py' nemo.rls", env!("CARGO_MANIFEST_DIR"));
        self.peer("Nemo", "ANNOLOG_NEMO", &script, "results")
    }

    /// The run with the median time, and what it printed.
    pub fn measure(&self, workload: &str, program: &Program) -> (Row, String) {
        let run = || {
            let output = Command::new(own_path())
                .arg("--watch")
                .args(&program.command)
                .current_dir(&self.folder)
                .output()
                .unwrap();
            assert!(output.status.success(), "{:?}: {}", program.command, String::from_utf8_lossy(&output.stderr));
            let text = String::from_utf8(output.stdout).unwrap();
            let (printed, figures) = text.rsplit_once('\n').unwrap();
            let [seconds, megabytes, _] =
                figures.split(' ').map(|figure| figure.parse().unwrap()).collect::<Vec<_>>()[..]
            else {
                panic!()
            };
            (Row { workload: workload.into(), program: program.name.clone(), seconds, megabytes }, printed.to_owned())
        };
        let mut runs = vec![run()];
        if self.is_timed && runs[0].0.seconds < PATIENCE_SECONDS {
            runs.extend([run(), run()]);
        }
        runs.sort_by(|a, b| a.0.seconds.total_cmp(&b.0.seconds));
        runs.swap_remove(runs.len() / 2)
    }

    pub fn answer(&self, program: &Program) -> Answer {
        let path = self.path(program.output);
        let files = fs::read_dir(&path).map_or(vec![path], |files| files.map(|file| file.unwrap().path()).collect());
        let lines = files.iter().flat_map(|file| BufReader::new(File::open(file).unwrap()).lines());
        let hashes = lines
            .filter_map(|line| (program.reading)(&line.unwrap()))
            .map(|said| BuildHasherDefault::<DefaultHasher>::default().hash_one(said));
        let answer = hashes.fold((0, 0_u64), |(count, sum), hash| (count + 1, sum.wrapping_add(hash)));
        files.iter().for_each(|file| fs::remove_file(file).unwrap());
        answer
    }

    /// Fails unless all give the same answer, and it is not empty.
    pub fn contest(&self, workload: &str, programs: impl IntoIterator<Item = Program>) -> Vec<Row> {
        let mut first = None;
        let run = |program: Program| {
            let (row, answer) = (self.measure(workload, &program).0, self.answer(&program));
            assert!(answer.0 > 0, "{workload}: {} finds nothing", program.name);
            assert_eq!(*first.get_or_insert(answer), answer, "{workload}: {} disagrees", program.name);
            row
        };
        programs.into_iter().map(run).collect()
    }
}

/// Runs a command, and prints its time, peak memory and CPU time. A child's peak starts from its parent's, so this small
/// process stands between.
pub fn watch(command: &[&str]) {
    let start = Instant::now();
    let usage = Command::new(command[0]).args(&command[1..]).stdin(Stdio::null()).spawn().unwrap().wait4().unwrap();
    assert!(usage.status.success());
    let (megabytes, cpu) = (usage.rusage.maxrss as f64 / 1e6, usage.rusage.utime + usage.rusage.stime);
    print!("\n{} {megabytes} {}", start.elapsed().as_secs_f64(), cpu.as_secs_f64());
}
