//! The choice of the part of a table that a statistic uses.

/// A choice of which data to take from a file. What is left open is worked out from the file.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Selection {
    /// The column of the counts or the times: its name, or its number from 1.
    pub column: Option<String>,
    /// The column that groups the rows: the scanned value's for counts, and the shot's for times.
    pub group_column: Option<String>,
    /// The name of the count to take.
    pub name: Option<String>,
    /// The one point of a scan to take.
    pub point: Option<u64>,
    /// The most tags to take, which are those of the latest shots.
    pub latest: Option<u64>,
    /// The unit of the times, such as `ns`.
    pub time_unit: Option<String>,
    /// The time in the shot from which tags are taken.
    pub after: Option<crate::Time>,
    /// The time in the shot before which tags are taken.
    pub before: Option<crate::Time>,
    /// Whether a comma in a text table is a decimal mark.
    pub decimal_comma: Option<bool>,
    /// Whether a table is a histogram, with a bin in each row, and not a list of counts or tags.
    pub binned: Option<bool>,
    /// The times of a shot in which the tagger's gate was open, each from its start to its end.
    pub gates: Vec<std::ops::Range<crate::Time>>,
}

impl Selection {
    /// Whether this can only apply to a table with more than one column.
    pub(super) fn needs_several_columns(&self) -> bool {
        let is_later = |asked: &&String| asked.parse::<usize>().is_ok_and(|number| number > 1);
        self.binned == Some(true)
            || self.column.iter().chain(&self.group_column).any(|own| is_later(&own))
    }
}
