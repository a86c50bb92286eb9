//! The spaces whose paths are runs of an instance.

use crate::program::instance::{Instance, MoveId};
use crate::program::ir::Value;
use crate::report::Trace;
use crate::search::space::{Label, Path, Space};

/// A space whose paths are runs of an instance, so that the instance's properties can be decided over it.
pub(crate) trait Semantics: Space {
    /// The move behind a label, if there is one.
    fn move_of(&self, label: Label) -> Option<MoveId>;

    /// Whether a complete search of this space should warn of the steps that it never takes.
    fn warns_of_unused_steps(&self) -> bool {
        true
    }

    /// Whether some states only serve the space's fairness, so that one with no fair run means nothing.
    fn has_auxiliary_states(&self) -> bool {
        false
    }

    /// The instance's cells in a state.
    fn cells(&self, state: &[u64]) -> Vec<Value>;

    /// Replays a path on the concrete system and describes it. An error says why it does not replay.
    fn trace(&self, path: &Path) -> Result<Trace, String>;

    fn instance(&self) -> &Instance;
}

impl From<MoveId> for Label {
    fn from(id: MoveId) -> Self {
        Self(id.0 as u32)
    }
}
