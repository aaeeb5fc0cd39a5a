//! Each parser on mutations of good input: it gives a value or an error, and never panics.
//!
//! `tools/fuzz/run` hunts for longer, guided by coverage.

use crate::support::bench::*;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use pulser_engine::queue::JobRequest;
use pulser_host::{StoredValue, Unit, ValuesFile};
use pulser_labrad::{Data, Order};

/// What parsers tend to trip on.
const TOKENS: &str = "|{|}|(|)|[|]|\"|'|'''|\\|\n|\t|\r|,|;|:|=|.|..|-|−|*|/|#|µ|\u{a0}|\u{feff}|\0|0|1e400|1e-400|\
    4294967296|9223372036854775807|0x|nan|inf|_|ns|h|*2|?|E|\u{7f}\u{7f}\u{7f}\u{7f}";

/// One of the seeds, with some bytes replaced by a token, by any byte, or by another part of it.
pub fn mutated(seeds: Vec<Vec<u8>>) -> impl Strategy<Value = Vec<u8>> {
    let token = select(Vec::from_iter(TOKENS.split('|')));
    let edit = (any::<[Index; 2]>(), 0..8_usize, 0..4_u8, token, any::<u8>());
    (select(seeds), prop::collection::vec(edit, 1..4)).prop_map(|(mut bytes, edits)| {
        for ([place, other], length, kind, token, byte) in edits {
            let [at, from] = [place, other].map(|index| index.index(bytes.len() + 1));
            let new = match kind {
                0 => vec![byte],
                1 => bytes[from..].iter().take(usize::from(byte % 40)).copied().collect(),
                _ => token.into(),
            };
            bytes.splice(
                at..(at + length * usize::from(kind % 2) + usize::from(kind == 0)).min(bytes.len()),
                new,
            );
        }
        bytes
    })
}

/// Those in the repository, without the comments that would take most mutations.
fn files(names: &str) -> Vec<Vec<u8>> {
    let read = |name| {
        let text = std::fs::read_to_string(repository().join(name)).unwrap();
        Vec::from_iter(
            text.lines()
                .map(|line| line.split(" # ").next().unwrap())
                .filter(|line| !line.starts_with('#')),
        )
        .join("\n")
        .into_bytes()
    };
    names.split_whitespace().map(read).collect()
}

fn labrad_values() -> Vec<Vec<u8>> {
    let values: [Data; 3] = [
        (7_u32, "text".to_owned(), true).into(),
        vec![("a".to_owned(), 1.5), ("b".to_owned(), -2.0)].into(),
        Data::from(vec![1.0, 2.0]).with_unit("kg*m/s^2"),
    ];
    values.iter().map(|data| [data.tag_text().as_bytes(), b"|", data.bytes()].concat()).collect()
}

proptest! {
    #[test]
    fn a_sequence_or_pulse_list_compiles_or_is_refused_at_a_place(bytes in mutated(files(
        "examples/waits.seq examples/prawnblaster.seq examples/tracking.seq examples/fig6-amplitude-ramp.seq
         examples/two-units.seq examples/bb1.seq tests/vectors/legacy/10_ramps.json"
    ))) {
        pulser_fuzz::sequence(&bytes);
    }

    #[test]
    fn a_unit_file_opens_or_is_refused_by_its_name(bytes in mutated(files(
        "examples/pulser.toml examples/legacy.toml examples/bus/pulser.toml examples/trap/pulser.toml"
    ))) {
        let folder = Folder::with(&[]);
        std::fs::write(folder.path("u.toml"), bytes).unwrap();
        let error = Unit::read(&folder.path("u.toml")).err().map(|error| error.to_string());
        prop_assert!(error.as_ref().is_none_or(|error| error.contains("u.toml")), "{error:?}");
    }

    #[test]
    fn stored_values_open_and_take_another_or_are_refused_by_their_name(bytes in mutated(vec![
        b"format = 1\na = '1 us' # one\nl = [1, 2.5]\nb = { value = '2 MHz' }\n[t]\nvalue = '3 us'\nerror = '1 ns'\ntime = 2027-01-09T22:43:02Z\n".to_vec()
    ])) {
        let folder = Folder::with(&[]);
        std::fs::write(folder.path("values.toml"), bytes).unwrap();
        let file = ValuesFile::beside(&folder.path("u.toml"));
        match file.read() {
            Err(error) => prop_assert!(error.to_string().contains("values.toml"), "{error}"),
            Ok(mut expected) => {
                let mut new = [("new".to_owned(), StoredValue::new("5 V".parse().unwrap()))].into();
                file.store(&mut new).unwrap().unwrap();
                expected.extend(new);
                prop_assert_eq!(file.read().unwrap(), expected);
            }
        }
    }

    #[test]
    fn a_chain_opens_or_is_refused_by_its_name(bytes in mutated(files("examples/calibrate/calibrate.chain.toml"))) {
        let error = JobRequest::parse_chain("a.chain.toml", &String::from_utf8_lossy(&bytes)).err();
        prop_assert!(error.as_ref().is_none_or(|error| error.to_string().contains("a.chain.toml")), "{error:?}");
    }

    #[test]
    fn a_table_opens_or_is_refused_by_its_name(bytes in mutated(files("examples/own-shape.csv"))) {
        pulser_fuzz::table(&bytes);
    }

    #[test]
    fn a_configuration_is_imported_or_refused_by_its_name(bytes in mutated(files(
        "tests/language/import/camel_case.py.txt tests/language/import/snake_case.py.txt"
    ))) {
        pulser_fuzz::import(&bytes);
    }

    #[test]
    fn a_bitstream_opens_or_is_refused_by_its_name(bytes in mutated(vec![
        b"\0\x09\x0f\xf0\x0f\xf0\x0f\xf0\x0f\xf0\0\0\x01a\0\x04top\0b\0\x0d6slx45fgg484\0c\0\x01\0d\0\x01\0e\0\0\0\x04\xaa\x99\x55\x66".to_vec()
    ])) {
        pulser_fuzz::bitstream(&bytes);
    }

    #[test]
    fn labrad_data_that_is_taken_survives_being_sent_on(bytes in mutated(labrad_values())) {
        let mut parts = bytes.splitn(2, |byte| *byte == b'|');
        let (tag, body) = (String::from_utf8_lossy(parts.next().unwrap()), parts.next().unwrap_or_default());
        for data in [Order::Big, Order::Little].into_iter().flat_map(|order| Data::parse(&tag, body.to_vec(), order)) {
            let again = Data::parse(&data.tag_text(), data.bytes().to_vec(), Order::Big);
            prop_assert!(again.is_ok_and(|again| again.bytes() == data.bytes()), "{tag}");
        }
    }
}
