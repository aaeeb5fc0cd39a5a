//! Loading the DDS boards, and how their faults reach the user.

use crate::support::bench::*;
use pulser_host::{BoardProblem, DeviceError, Unit};
use pulser_protocol::bus;
use pulser_sim::{Change, Fault, FaultKind, Lab, Pins};

const TONES: &str = "repeat 20 { parallel { tone(dds0, 1 us, 80 MHz, 0 dBm); tone(probe, 2 us, 90 MHz, 0 dBm) }; pulse(0, 1 us) }";

/// Runs three shots, which must fail on account of `probe`.
fn failure(lab: &Lab) -> (Seen, BoardProblem) {
    let unit = unit("dds.probe.board = 11");
    let (seen, outcome) =
        Bench::new(lab, &unit).try_run(&program(TONES, &unit), shots(3), |_| None);
    let error = outcome.unwrap_err();
    assert!(error.to_string().starts_with("DDS board 11 (`probe`) "), "{error}");
    let DeviceError::Board { problem, .. } = error else { unreachable!() };
    (seen, problem)
}

fn lab_with(kind: FaultKind, from: i64, until: i64) -> Lab {
    let mut lab = lab([0, 11]);
    lab.faults.push(Fault { kind, from: from as u64, until: until as u64 });
    lab
}

#[test]
fn a_missing_board_fails_the_run_before_anything_plays() {
    let (seen, problem) = failure(&lab([0]));
    assert_eq!((problem, seen.edges(0), seen.powers(0)), (BoardProblem::Missing, vec![], vec![]));
}

#[test]
fn a_board_with_no_reference_fails_the_run_before_anything_plays() {
    let mut lab = lab([0, 11]);
    lab.boards[1].reference = false;
    let (seen, problem) = failure(&lab);
    assert_eq!((problem, seen.edges(0)), (BoardProblem::NoReference, vec![]));
}

#[test]
fn a_board_that_misses_steps_fails_the_run() {
    let (_, problem) = failure(&lab_with(FaultKind::Deaf { board: 11 }, 10 * US, 13 * US));
    assert!(matches!(problem, BoardProblem::MissedStep { taken: 80..123, sent: 123 }), "{problem}");
}

#[test]
fn a_reference_that_goes_away_fails_the_run_and_one_that_returns_is_calibrated_anew() {
    let lab = lab_with(FaultKind::NoReference { board: 11 }, 30 * US, 5 * MS);
    assert_eq!(failure(&lab).1, BoardProblem::ReferenceLost);

    let unit = unit("dds.probe.board = 11");
    let mut bench = Bench::new(&lab, &unit);
    assert!(bench.try_run(&program(TONES, &unit), shots(3), |_| None).1.is_err());
    bench.wait(5_000);
    let seen = bench.run(&program("tone(probe, 1 us, 70 MHz, 3 dBm)", &unit), 1);
    check_rf(&seen, 11, &[(0, Some((70e6, 3.0, 0.0))), (US, None)]).unwrap();
}

#[test]
fn a_corrupt_frame_sends_the_board_to_idle_for_the_rest_of_the_shot() {
    let program =
        program("repeat 10 { tone(dds0, 1 us, 80 MHz, 0 dBm); delay(1 us) }", &Unit::default());
    let lab = lab_with(FaultKind::Flipped { line: 5 }, 5 * US, 6 * US);
    let (seen, outcome) = Bench::new(&lab, &Unit::default()).try_run(&program, shots(2), |_| None);
    assert!(matches!(
        outcome,
        Err(DeviceError::Board { problem: BoardProblem::MissedStep { .. }, .. })
    ));
    let (first, second): (Vec<_>, Vec<_>) =
        seen.powers(0).into_iter().partition(|(time, _)| *time < 20 * US);
    assert!(matches!(first[..], [.., (time, OFF)] if time < 6 * US));
    assert_eq!(second.len(), 20);
}

#[test]
fn a_damaged_table_is_caught_by_the_boards_checksum() {
    // Two wrong lines leave the parity right. They go wrong in the upload of the second run.
    let long =
        program("for i in 0..4000 { tone(dds0, 1 us, 1 MHz + i * 1 Hz, 0 dBm) }", &Unit::default());
    let mut lab = lab_with(FaultKind::Flipped { line: 3 }, 104 * MS, 105 * MS);
    lab.faults.push(Fault { kind: FaultKind::Flipped { line: 4 }, ..lab.faults[0] });
    let mut bench = Bench::new(&lab, &Unit::default());
    bench.run(&program("delay(100 ms)", &Unit::default()), 1);
    let (seen, outcome) = bench.try_run(&long, shots(1), |_| None);
    assert!(
        matches!(outcome, Err(DeviceError::Board { problem: BoardProblem::BadChecksum, .. })),
        "{outcome:?}"
    );
    assert_eq!(seen.powers(0), []);
}

#[test]
fn boards_work_on_each_oscillator_and_at_either_end_of_the_bus_delay() {
    let unit = unit("dds.probe.board = 11");
    for (oscillator, bus_delay) in [(41_667, 150_000), (40_000, 110_000), (20_000, 73_000)] {
        let mut lab = lab([0, 11]);
        lab.boards.iter_mut().for_each(|board| board.oscillator = oscillator);
        lab.bus_delay = bus_delay;
        assert_eq!(Bench::new(&lab, &unit).run(&program(TONES, &unit), 2).powers(11).len(), 80);
    }
}

#[test]
fn a_table_loads_20_times_faster_than_the_originals_4_7_us_a_word() {
    // In simulated time, from the first write to the checksum's read-back, with the waits for USB.
    let full =
        program("for i in 0..4093 { tone(dds0, 1 us, 1 MHz + i * 1 Hz, 0 dBm) }", &Unit::default());
    let mut bench = Bench::watching(&lab([0]), &Unit::default(), &[Pins::Bus]);
    bench.driver.start(&full, shots(1)).unwrap();
    let events = bench.events();
    let times = |opcode| {
        let frames = events.iter().filter(move |event| matches!(event.change, Change::Pins(_, lines) if bus::OPCODE.of(lines) == opcode));
        frames.filter(|event| event.board.is_some()).map(|event| event.time)
    };
    let per_word = (times(bus::op::READ).next_back().unwrap()
        - times(bus::op::WRITE).next().unwrap())
        / (4096 * 8);
    println!("{per_word} ps a word");
    assert!((120_000..4_700_000 / 20).contains(&per_word));
}

#[test]
fn a_reference_that_returns_at_any_moment_of_a_set_up_is_calibrated_on() {
    let unit = unit("dds.probe.board = 11");
    // A set-up with no reference takes 8.4 ms.
    for returns in (2 * MS..20 * MS).step_by(700 * US as usize) {
        let mut bench =
            Bench::new(&lab_with(FaultKind::NoReference { board: 11 }, US, returns), &unit);
        assert!(bench.try_run(&program(TONES, &unit), shots(3), |_| None).1.is_err());
        bench.wait(returns as u64 / 1_000_000);
        let seen = bench.run(&program("tone(probe, 1 us, 70 MHz, 3 dBm)", &unit), 1);
        check_rf(&seen, 11, &[(0, Some((70e6, 3.0, 0.0))), (US, None)]).unwrap();
    }
}

#[test]
fn a_board_that_was_switched_off_while_it_was_deaf_is_off_once_it_is_back() {
    use pulser_host::station::{CompiledSequence, Controls, Saved, SequenceSource, Station};
    use pulser_host::{FrontPanel, Sequence, UsbFrontPanel};
    use std::time::Duration;
    let unit = std::sync::Arc::new(unit(
        "dds.probe = { board = 11, idle = { frequency = '80 MHz', amplitude = '0 dBm' } }",
    ));
    let mut simulator =
        pulser_sim::Simulator::new(&lab_with(FaultKind::Deaf { board: 11 }, MS, 50 * MS));
    let (sender, powers) = std::sync::mpsc::channel();
    simulator.observe(move |event| {
        if let Change::Power(dbm) = event.change {
            sender.send(dbm.is_some()).unwrap();
        }
    });
    let (controls, is_on) = (Controls::of(&unit), || powers.try_iter().last());
    let mut station = Station::open(
        UsbFrontPanel::new(simulator),
        unit.clone(),
        Saved::unsaved(controls.clone()),
    )
    .unwrap();
    // A fault's times count from a run's start.
    let source = SequenceSource::Text(Sequence::new("a.seq", "delay(1 us)"), Default::default());
    station
        .run(CompiledSequence::new(source, &unit, &controls).unwrap(), 1.try_into().unwrap())
        .unwrap();
    station.panel().pause(Duration::from_millis(2));
    assert_eq!(is_on(), Some(true));

    assert!(station.set_rf(11, |rf| rf.dbm = -3.0).is_err());
    assert!(!station.set_rf(11, |rf| rf.output = false).unwrap().output);
    station.panel().pause(Duration::from_millis(50));
    assert_eq!(is_on(), None);
    wait_until(|| station.poll(Duration::from_millis(1)).is_ok() && is_on() == Some(false));
    let notices = station.take_notices();
    assert!(notices[0].contains("(`probe`) is missing"), "{notices:?}");
    assert_eq!(notices[1..], ["`probe` is back, and has its manual setting"]);
}
