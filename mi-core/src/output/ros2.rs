//! Publishes the drive as a ROS 2 `geometry_msgs/Twist`, straight over DDS.

use std::env;

use anyhow::{Context, Result};
use mi_dsp::supervisor::STALE_S;
use rustdds::{
    DomainParticipant, Duration, QosPolicyBuilder, TopicKind,
    no_key::DataWriterCdr,
    policy::{Durability, History, Lifespan, Reliability},
};
use serde::Serialize;

use super::Output;
use crate::{Reading, Status};

/// A brisk walk.
const FULL_SPEED_M_PER_S: f64 = 1.5;
const FULL_TURN_RAD_PER_S: f64 = 1.5;
const TYPE_NAME: &str = "geometry_msgs::msg::dds_::Twist_";

#[derive(Debug, Serialize)]
struct Twist {
    linear: [f64; 3],
    angular: [f64; 3],
}

pub(super) struct Publisher {
    writer: DataWriterCdr<Twist>,
    _participant: DomainParticipant,
}

impl Publisher {
    pub(super) fn open(topic: &str) -> Result<Self> {
        let domain = env::var("ROS_DOMAIN_ID").ok().filter(|id| !id.is_empty()).map(|id| id.parse());
        let participant =
            DomainParticipant::new(domain.transpose().context("ROS_DOMAIN_ID must be a number")?.unwrap_or(0))?;
        // Reliable, as ROS subscribers expect, but only for the newest message and while that is fresh.
        let quality = QosPolicyBuilder::new()
            .reliability(Reliability::Reliable { max_blocking_time: Duration::from_millis(100) })
            .history(History::KeepLast { depth: 1 })
            .durability(Durability::Volatile)
            .lifespan(Lifespan { duration: Duration::from_frac_seconds(STALE_S) })
            .build();
        let name = format!("rt/{}", topic.trim_start_matches('/'));
        let topic = participant.create_topic(name, TYPE_NAME.into(), &quality, TopicKind::NoKey)?;
        let writer = participant.create_publisher(&quality)?.create_datawriter_no_key_cdr(&topic, None)?;
        Ok(Self { writer, _participant: participant })
    }
}

impl Output for Publisher {
    fn send(&mut self, &Reading { decision, drive, .. }: &Reading) -> Result<()> {
        // In ROS a positive turn is to the left.
        let (forward, left) = (drive.speed * FULL_SPEED_M_PER_S, 0.0 - drive.turn * FULL_TURN_RAD_PER_S);
        self.writer.write(Twist { linear: [forward, 0.0, 0.0], angular: [0.0, 0.0, left] }, None)?;
        if decision.status() == Status::Ended {
            self.writer.wait_for_acknowledgments(std::time::Duration::from_secs_f64(STALE_S))?;
        }
        Ok(())
    }
}
