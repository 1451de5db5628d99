//! Stages that described pipelines use, and the switch does not.
