//! What each parser must hold to on any bytes: it gives a value, or an error that names the file, and never panics.
//!
//! Each function here panics if that fails. `tools/fuzz/run` calls them under cargo-fuzz, and the tests call them on
//! mutations of good input.

use pulser_host::stats::{Averages, Counts, Selection, Tags, TimeSeries};
use pulser_host::{
    Bitstream, Cancellation, Diagnostic, Parameters, Sequence, Shape, Target, Unit, compile,
};
use pulser_labrad::{Order, Packet, Reader};
use std::path::Path;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicU32, Ordering};

/// The number of times that a compiler may look for a stop. It looks about once in a thousand statements.
const MOST_CHECKS: u32 = 100;

/// A unit with every kind of channel.
static NATIVE: LazyLock<Unit> = LazyLock::new(|| {
    unit(concat!(include_str!("../../../examples/pulser.toml"), include_str!("../channels.toml")))
});
static LEGACY: LazyLock<Unit> =
    LazyLock::new(|| unit(include_str!("../../../examples/legacy.toml")));

fn unit(text: &str) -> Unit {
    Unit::parse("pulser.toml", text).expect("the unit file is valid")
}

fn assert_names<T>(outcome: Result<T, Diagnostic>, file: &str) {
    if let Err(error) = outcome {
        assert!(error.to_string().contains(file), "{error}");
    }
}

/// Saves the bytes under this name in a folder of their own, for the time of `read`.
fn with_file(name: &str, bytes: &[u8], read: impl FnOnce(&Path)) {
    let folder = tempfile::tempdir().expect("there is a temporary folder");
    let path = folder.path().join(name);
    std::fs::write(&path, bytes).expect("it can be written");
    read(&path);
}

fn compile_for_both_targets(name: &str, bytes: &[u8]) {
    let sequence = Sequence::new(name, &String::from_utf8_lossy(bytes));
    for unit in [&*NATIVE, &*LEGACY] {
        // A short text may rightly take minutes, and is stopped.
        let checks = AtomicU32::new(0);
        let stop = Cancellation::when(move || checks.fetch_add(1, Ordering::Relaxed) > MOST_CHECKS);
        let program = stop.scope(|| compile(&sequence.timeline(unit, &Parameters::new())?.0, unit));
        if !stop.is_requested() {
            assert_names(program, &format!("{name}:"));
        }
    }
}

pub fn sequence(bytes: &[u8]) {
    compile_for_both_targets("s.seq", bytes);
}

pub fn pulse_list(bytes: &[u8]) {
    compile_for_both_targets("s.json", bytes);
}

/// Reads a text table or a `.npy` file as each thing that a table can be.
pub fn table(bytes: &[u8]) {
    with_file("t.csv", bytes, |path| {
        assert_names(Shape::read(path), "t.csv");
        assert_names(Counts::read(path, &Selection::default()), "t.csv");
        assert_names(Tags::open(path, &Selection::default()), "t.csv");
        assert_names(Averages::read(path, &Default::default(), &Selection::default()), "t.csv");
        assert_names(TimeSeries::read(path, &Selection::default(), None), "t.csv");
        let sequence = Sequence::new("s.seq", r#"let all = column("t.csv", 1)"#);
        let folder = path.parent().expect("it lies in a folder");
        assert_names(sequence.within(folder).timeline(&NATIVE, &Parameters::new()), "s.seq:");
    });
}

/// Imports a configuration of the original's server. The unit file that comes of it must open.
pub fn import(bytes: &[u8]) {
    with_file("c.py", bytes, |path| {
        for target in [Target::Legacy, Target::Native] {
            let imported = pulser_host::import(path, target);
            let opened = imported.as_ref().ok().map(|own| Unit::parse("pulser.toml", &own.text));
            assert!(opened.as_ref().is_none_or(Result::is_ok), "{opened:?}");
            assert_names(imported, "c.py");
        }
    });
}

/// Reads a stream of LabRAD packets. Each that is taken must come out the same after it is sent on in either byte order.
pub fn packets(mut bytes: &[u8]) {
    const MOST_BYTES: usize = 1 << 16;
    let runtime = tokio::runtime::Builder::new_current_thread().build().expect("it starts");
    runtime.block_on(async {
        let mut reader = Reader::new(None, MOST_BYTES);
        while let Ok((header, records)) = reader.read(&mut bytes).await {
            let Ok(records) = records else { continue };
            let packet = Packet { header, records };
            for order in [Order::Big, Order::Little] {
                let sent = packet.encode(order);
                let again = Reader::new(Some(order), usize::MAX).read(&mut &sent[..]).await;
                assert_eq!(again.ok(), Some((header, Ok(packet.records.clone()))));
            }
        }
    });
}

pub fn bitstream(bytes: &[u8]) {
    with_file("b.bit", bytes, |path| assert_names(Bitstream::read(path), "b.bit"));
}
