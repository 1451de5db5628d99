/// Averages the evidence for each of several repeated stimuli, and picks one as soon as it is clear.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Averaging {
    /// No choice is made until each stimulus has come so often.
    pub fewest: u32,
    /// Once each has come so often, the best is chosen whatever its lead.
    pub most: u32,
    /// The lead of the best mean over the second best that stops early.
    pub margin: f64,
}

/// The sum and count of each stimulus's evidence since the last choice.
#[derive(Debug, Clone, PartialEq)]
pub struct AveragingState(Vec<(f64, u32)>);

impl AveragingState {
    /// No evidence yet for so many stimuli.
    pub fn new(stimuli: usize) -> Self {
        Self(vec![(0.0, 0); stimuli])
    }
}

impl Averaging {
    /// Takes the evidence of one presentation. Gives the stimulus that is chosen, if any, and then starts afresh.
    pub fn process(&self, state: &mut AveragingState, stimulus: usize, evidence: f64) -> Option<usize> {
        let tallies = &mut state.0;
        tallies[stimulus] = (tallies[stimulus].0 + evidence, tallies[stimulus].1.saturating_add(1));
        let repetitions = tallies.iter().map(|(_, count)| *count).min().filter(|count| *count >= self.fewest.max(1))?;
        let leader = |except: Option<usize>| {
            let means = tallies.iter().map(|(sum, count)| sum / f64::from(*count)).enumerate();
            means.filter(|(index, _)| Some(*index) != except).min_by(|one, other| other.1.total_cmp(&one.1))
        };
        let (best, best_mean) = leader(None)?;
        let (_, second_mean) = leader(Some(best))?;
        (repetitions >= self.most || best_mean - second_mean >= self.margin).then(|| {
            tallies.fill((0.0, 0));
            best
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_clear_lead_stops_early_and_a_narrow_one_at_the_limit() {
        let (averaging, mut state) = (Averaging { fewest: 2, most: 4, margin: 1.0 }, AveragingState::new(3));
        let mut choose = |evidence: [f64; 3]| {
            (0..).find_map(|flash| Some((flash + 1, averaging.process(&mut state, flash % 3, evidence[flash % 3])?)))
        };
        assert_eq!(choose([0.0, 2.0, 0.5]), Some((6, 1)));
        assert_eq!(choose([0.0, 0.1, 0.5]), Some((12, 2)));
    }
}
