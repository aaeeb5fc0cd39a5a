//! The ways out of an error that each front end offers differently: by a flag, a field or an argument.

use std::fmt;

macro_rules! remedies {
    ($($name:ident $phrase:literal,)*) => {
        /// A way out that a message names in neutral words. A front end puts its own words in their
        /// place with [`Remedy::reword`].
        #[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
        #[serde(rename_all = "snake_case")]
        #[non_exhaustive]
        pub enum Remedy {
            $(#[doc = concat!("The remedy that reads \"", $phrase, "\".")] $name,)*
        }

        impl Remedy {
            /// Every remedy.
            pub const ALL: &[Self] = &[$(Self::$name,)*];

            fn phrase(self) -> &'static str {
                match self {
                    $(Self::$name => $phrase,)*
                }
            }
        }
    };
}

remedies! {
    FinerGrid "use a grid of 10 ns",
    SequenceFolder "give the server a folder to include from",
    NewFolder "name a new folder for the results",
    StateFolder "name a state folder that you can write to",
    NameModule "name one by its serial number",
    UseLibusb "check the permission by opening it through libusb",
    UseVendorLibrary "open it through Opal Kelly's library",
    GiveBitstream "name the matching bitstream",
    Reload "have the bitstream loaded anew",
    RestartServer "restart it with the bitstream loaded anew",
    NameManager "name the manager",
    NoTls "turn TLS off",
    SimulateTrigger "give the simulated lab a `trigger`",
    SimulateMains "give the simulated lab its `mains`",
    PickCount "naming another count picks that",
    PickModel "name a model",
    PickFringe "say whether the resonance is a dip or a peak",
    FixEta "fix `eta` at its value",
    GiveThreshold "a threshold gives one",
    DrawPart "draw a part of the shot",
    PickPoint "naming a point picks that",
    PickColumn "name the column",
    SayBinned "say that it is a histogram",
    SayRaw "say that it is no histogram",
    FitAverages "fit it as an averaged scan",
    GiveIons "give the number of ions",
    GiveGates "give the times of the gates",
    GiveInterval "give the time between two values",
    PickAlong "naming the parameter to go along keeps them apart",
    PickGate "a window of time picks one gate",
    TimeUnit "name the unit of the times",
    DecimalMark "say which is the decimal mark",
    ShorterDelay "lower the longest delay",
    FewerFrequencies "lower the highest frequency, or coarsen the resolution",
    WiderRange "widen the range of frequencies",
    OtherRange "another highest frequency moves it",
    MorePasses "play several passes",
    StoreValue "store a value under that name",
    ResumeQueue "resume it when its jobs may play",
}

impl Remedy {
    /// The remedy that a message names, if it names one.
    pub fn named_in(text: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|remedy| text.contains(remedy.phrase()))
    }

    /// Replaces each remedy in a message with a front end's own words, where it has any.
    pub fn reword(text: &str, words: impl Fn(Self) -> Option<&'static str>) -> String {
        let named = Self::ALL.iter().filter(|remedy| text.contains(remedy.phrase()));
        let worded = named.filter_map(|remedy| Some((remedy.phrase(), words(*remedy)?)));
        worded.fold(text.to_owned(), |text, (neutral, own)| text.replace(neutral, own))
    }
}

impl fmt::Display for Remedy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.phrase())
    }
}
