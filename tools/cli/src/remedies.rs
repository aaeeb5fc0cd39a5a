//! The flag for each way out that the libraries name.

use pulser_host::Remedy;

pub fn flag(remedy: Remedy) -> Option<&'static str> {
    Some(match remedy {
        Remedy::FinerGrid => "use `--tick 10ns`",
        Remedy::SequenceFolder => "give a server a folder to include from, with `--sequences DIR`",
        Remedy::NewFolder => "give `--out` a new folder",
        Remedy::StateFolder => "give a folder that you can write to with `--state DIR`",
        Remedy::NameModule => "name one, as in `--device usb:SERIAL`",
        Remedy::UseLibusb => "check the permission with `--device usb`",
        Remedy::UseVendorLibrary => "use `--device vendor`",
        Remedy::GiveBitstream => "give the matching file with `--bitstream FILE`",
        Remedy::Reload => "use `--reload`",
        Remedy::RestartServer => "restart it with `--reload`",
        Remedy::NameManager => "name it with `--manager`",
        Remedy::NoTls => "use `--tls never`",
        Remedy::SimulateTrigger => "add `--sim trigger=1ms`",
        Remedy::SimulateMains => "add `--sim mains=60Hz`",
        Remedy::PickCount => "`--name` picks another",
        Remedy::PickModel => "name one with `--fit`",
        Remedy::PickFringe => "say what the resonance is with `--center dip` or `--center peak`",
        Remedy::FixEta => "give it, as in `--fix eta=0.07`",
        Remedy::GiveThreshold => "`--threshold` gives one",
        Remedy::DrawPart => "draw a part with `--from` and `--to`",
        Remedy::PickPoint => "`--point` picks one",
        Remedy::PickColumn => "name it with `--column`",
        Remedy::SayBinned => "use `--binned`",
        Remedy::SayRaw => "use `--raw`",
        Remedy::FitAverages => "fit it with `pulser stats fit`, and `--y` for the column",
        Remedy::GiveIons => "give their number with `--ions`",
        Remedy::GiveGates => "give each gate, as in `--gate 0ms:25ms`",
        Remedy::GiveInterval => "give it with `--interval`",
        Remedy::PickAlong => "`--along` keeps them apart",
        Remedy::PickGate => "`--after` and `--before` pick one gate",
        Remedy::TimeUnit => "give the unit with `--time-unit`",
        Remedy::DecimalMark => "say which with `--decimal point` or `--decimal comma`",
        Remedy::ShorterDelay => "use a shorter `--max`",
        Remedy::FewerFrequencies => "use a lower `--to`, or a coarser `--resolution`",
        Remedy::WiderRange => "widen it with `--from` and `--to`",
        Remedy::OtherRange => "another `--to` moves it",
        Remedy::MorePasses => "use `--passes`",
        Remedy::StoreValue => "store one with `pulser values set` or `--store`",
        Remedy::ResumeQueue => {
            "`pulser queue resume`, with the console as its `--server`, lets it play"
        }
        _ => return None,
    })
}

/// A message with the flag for each remedy in it.
pub fn in_text(message: &str) -> String {
    Remedy::reword(message, flag)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_remedy_has_a_flag_that_some_command_takes() {
        let mut help = vec![];
        let mut command = <crate::Arguments as clap::CommandFactory>::command();
        clap_complete::generate(clap_complete::Shell::Bash, &mut command, "pulser", &mut help);
        let known: Vec<&str> = std::str::from_utf8(&help).unwrap().split([' ', '"']).collect();
        for remedy in Remedy::ALL {
            let words = in_text(&remedy.to_string());
            let flags: Vec<_> =
                words.split([' ', '`']).filter(|word| word.starts_with("--")).collect();
            assert!(!flags.is_empty() && flags.iter().all(|flag| known.contains(flag)), "{words}");
        }
    }
}
