//! The `pulser` command.

mod chain;
mod check;
mod device;
mod devices;
mod failure;
mod gateware;
mod import;
mod init;
mod input;
mod interrupt;
mod login;
mod manual;
mod plot;
mod progress;
mod remedies;
mod remote;
mod report;
mod rerun;
mod run;
mod runs;
mod selftest;
mod serve;
mod stats;
mod stderr;
mod sync;
mod values;

use clap::{CommandFactory, Parser, Subcommand};
use failure::Failure;
use input::Input;
use report::Report;
use std::process::ExitCode;
use stderr::tell;
use tracing_subscriber::fmt::format::FmtSpan;

/// A pulse sequencer, RF source and photon counter for trapped-ion and cold-atom labs.
#[derive(Parser)]
#[command(
    version,
    after_help = "Start with `pulser init`, which writes the files that the examples name.\n\nExit status: 0 done, 1 the device or the run failed, 2 the input was wrong."
)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
    /// Print one JSON document
    #[arg(long, global = true)]
    json: bool,
    /// Log each compile, upload and run, and every request to the device, on standard error
    #[arg(short, long, global = true)]
    verbose: bool,
}

#[derive(Subcommand)]
enum Command {
    /// Write a commented unit file and the example sequences
    #[command(after_help = "Example: pulser init my-lab")]
    Init(init::Options),
    /// Compile a sequence, and report its length, memory and rounding
    #[command(after_help = "Example: pulser check rabi.seq --set t_probe=20us")]
    Check(Input),
    /// Print the words that a sequence compiles to
    #[command(after_help = "Example: pulser compile rabi.seq --json")]
    Compile(Input),
    /// Play a sequence, and count its photons
    #[command(
        after_help = "Example: pulser run rabi.seq --scan t_probe=0us:80us:21 --shots 100 --out rabi"
    )]
    Run(Box<run::Options>),
    /// Play the run of a result folder again, from that folder alone
    #[command(after_help = "Example: pulser rerun rabi --out rabi-again")]
    Rerun(rerun::Options),
    /// Play the runs of a chain one after another, until one fails
    #[command(
        after_help = "Example: pulser chain calibrate/calibrate.chain.toml --out calibration"
    )]
    Chain(chain::Options),
    /// Show, set and plot the lab's stored values
    #[command(after_help = "Example: pulser values")]
    Values(values::Options),
    /// Show the queue of a running server, and cancel, pause or resume its jobs
    #[command(after_help = "Example: pulser queue --server http://127.0.0.1:7680")]
    Queue(remote::queue::Options),
    /// List the runs in a folder of results
    #[command(after_help = "Example: pulser runs . --find rabi")]
    Runs(runs::Options),
    /// Draw the timing diagram of a sequence
    #[command(after_help = "Example: pulser plot rabi.seq --out rabi.svg")]
    Plot(plot::Options),
    /// Analyse counts or arrival times, from a result folder, a .npy file or a text table
    #[command(subcommand, after_help = "Example: pulser stats counts rabi")]
    Stats(stats::Statistic),
    /// Show the TTL lines, the RF, the static voltages and the inputs
    #[command(after_help = "Example: pulser show --device usb")]
    Show(manual::Show),
    /// Set TTL lines, RF and static voltages by hand
    #[command(after_help = "Example: pulser set ttl0=on dds0=80MHz,-5dBm dc0=1.2V --device usb")]
    Set(manual::Set),
    /// Print the PMT rate, until Ctrl-C
    #[command(after_help = "Example: pulser watch --window 200ms --device usb")]
    Watch(manual::watch::Options),
    /// Serve the unit over LabRAD, as the original's `Pulser` server, and its console to a browser
    #[command(after_help = "Example: pulser serve --sequences .")]
    Serve(serve::Options),
    /// Print the unit file for a configuration of the original's server
    #[command(after_help = "Example: pulser import hardwareConfiguration.py > pulser.toml")]
    Import(import::Options),
    /// List the modules that are plugged in
    #[command(after_help = "Example: pulser devices --json")]
    Devices,
    /// Test a unit, from USB to the DDS chips; only the line of --loopback moves
    #[command(
        after_help = "Example: pulser selftest --device usb --bitstream gateware/main/pulser.bit"
    )]
    Selftest(selftest::Options),
    /// Measure the line between several units, and bring their clocks and starts into step
    #[command(after_help = "Example: pulser sync --unit pulser.toml --sim cable=31.3m")]
    Sync(sync::Options),
    /// Write the Verilog, constraints and build scripts of both FPGAs
    #[command(after_help = "Example: pulser gateware --out gateware")]
    Gateware(gateware::Options),
    /// Print the script that lets a shell complete commands and flags
    #[command(after_help = "Example: pulser completions bash > pulser.bash")]
    Completions {
        /// The shell that it is for
        shell: clap_complete::Shell,
    },
}

fn completions(shell: clap_complete::Shell) -> Report {
    let mut script = vec![];
    clap_complete::generate(shell, &mut Arguments::command(), "pulser", &mut script);
    let text = String::from_utf8_lossy(&script).into_owned();
    Report { json: serde_json::json!({ "script": text }), text }
}

fn main() -> ExitCode {
    let Arguments { command, json, verbose } = Arguments::parse();
    if verbose {
        tracing_subscriber::fmt()
            .with_max_level(tracing::Level::DEBUG)
            .with_span_events(FmtSpan::NEW | FmtSpan::CLOSE)
            .with_writer(|| stderr::Writer)
            .init();
    }
    let is_server = matches!(command, Command::Serve(_));
    let outcome = match command {
        Command::Check(input) => check::check(&input),
        Command::Compile(input) => check::compile(&input),
        Command::Run(options) => run::run(&options, json),
        Command::Rerun(options) => rerun::run(&options, json),
        Command::Chain(options) => chain::run(&options, json),
        Command::Values(options) => values::run(&options),
        Command::Queue(options) => remote::queue::run(&options),
        Command::Runs(options) => runs::run(&options, json),
        Command::Plot(options) => plot::run(&options),
        Command::Stats(statistic) => stats::run(&statistic),
        Command::Show(options) => manual::show(&options),
        Command::Set(options) => manual::set(&options),
        Command::Watch(options) => manual::watch::run(&options, json),
        Command::Serve(options) => serve::run(&options, json).map(|()| Report::default()),
        Command::Import(options) => import::run(&options).map_err(Failure::from),
        Command::Devices => Ok(devices::list()),
        Command::Selftest(options) => selftest::run(&options),
        Command::Sync(options) => sync::run(&options),
        Command::Gateware(options) => gateware::write(&options),
        Command::Init(options) => init::run(&options),
        Command::Completions { shell } => Ok(completions(shell)),
    };
    let status = match outcome.map(|report| report.print(json)) {
        Ok(Err(error)) if error.kind() != std::io::ErrorKind::BrokenPipe => {
            tell(format_args!("error: cannot write to standard output: {error}"));
            ExitCode::FAILURE
        }
        Ok(_) => ExitCode::SUCCESS,
        Err(failure) => {
            let _ = failure.report().print(json);
            tell(&failure.error);
            ExitCode::from(failure.status)
        }
    };
    stderr::finish(|| is_server || interrupt::has_come());
    status
}
