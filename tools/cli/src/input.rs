//! The options of every command that reads a sequence, and what they compile to.

use pulser_engine::{CompiledShot, Plan};
use pulser_host::{Diagnostic, Sequence, Unit, ValuesFile};
use std::path::{Path, PathBuf};

pub const UNIT_FILE: &str = "pulser.toml";

#[derive(clap::Args)]
pub struct Input {
    /// A sequence (.seq) or a pulse list (.json)
    pub file: PathBuf,
    /// The unit file [default: pulser.toml beside the sequence, else the built-in unit]
    #[arg(long, value_name = "FILE")]
    unit: Option<PathBuf>,
    /// The grid that times are rounded to, such as 10ns [default: the unit's]
    #[arg(long, value_name = "TIME", allow_hyphen_values = true)]
    tick: Option<String>,
    /// Override a `param`, as in t_probe=20us or 't_probe=stored(t_pi)'
    #[arg(long, value_name = "NAME=VALUE")]
    pub set: Vec<String>,
}

/// Reads a flag's time, frequency or the like, for clap.
pub fn flag<T: std::str::FromStr<Err = Diagnostic>>(text: &str) -> Result<T, String> {
    text.parse().map_err(|error: Diagnostic| error.to_string().replacen("error: ", "", 1))
}

/// The two sides of the `name=value` that was given to a flag.
pub fn assignment<'a>(
    flag: &str,
    text: &'a str,
    example: &str,
) -> Result<(&'a str, &'a str), Diagnostic> {
    let sides = text.split_once('=').map(|(name, value)| (name.trim(), value.trim()));
    sides.ok_or_else(|| {
        Diagnostic::error(format!("`{flag} {text}` has no `=`"))
            .help(format!("write it like `{flag} {example}`"))
    })
}

/// The unit file that was asked for, else the usual one if it is there, else the built-in unit.
pub fn read_unit(asked: Option<&Path>, usual: &Path) -> Result<Unit, Diagnostic> {
    asked
        .or(usual.symlink_metadata().is_ok().then_some(usual))
        .map_or_else(|| Ok(Unit::default().with_values(ValuesFile::beside(usual))), Unit::read)
}

/// Gives a unit the grid of `--tick`, if there is one.
pub fn set_tick(unit: &mut Unit, tick: Option<&str>) -> Result<(), Diagnostic> {
    let Some(tick) = tick else { return Ok(()) };
    tick.parse()
        .and_then(|grid| unit.set_grid(grid))
        .map_err(|error| error.note(format!("in `--tick {tick}`")))
}

impl Input {
    /// Compiles one shot, and prints the warnings.
    pub fn compile(&self) -> Result<CompiledShot, Diagnostic> {
        let (plan, unit) = self.load()?;
        let shot = CompiledShot::new(&plan.sequence, &unit, &plan.overrides)?;
        shot.warnings().iter().for_each(|warning| crate::tell(format_args!("{warning}\n")));
        Ok(shot)
    }

    /// Reads the plan of one shot, and its unit.
    pub fn load(&self) -> Result<(Plan, Unit), Diagnostic> {
        let mut plan = Plan::new(Sequence::read(&self.file)?);
        let mut unit = read_unit(self.unit.as_deref(), &self.file.with_file_name(UNIT_FILE))?;
        set_tick(&mut unit, self.tick.as_deref())?;
        for text in &self.set {
            let (name, value) = assignment("--set", text, "t_probe=20us")?;
            plan = plan
                .set_for(&unit, name, value)
                .map_err(|error| error.note(format!("in `--set {text}`")))?;
        }
        Ok((plan, unit))
    }
}
