// What the API gives and the page keeps, for the type checker. This file is not served.

type Stamp = string | number;
type Maybe<T> = T | null | undefined;
type Child = Maybe<Node | string | number | false> | Child[];

interface Scores {
  type: string;
  feedback_ui_type?: Maybe<string>;
  average_alpha_level?: Maybe<number>;
  hit_rate?: Maybe<number>;
  false_starts_per_min?: Maybe<number>;
  [field: string]: unknown;
}

interface Average extends Scores {
  sessions: number;
}

interface Session extends Scores {
  session_id: string;
  user_id: string;
  time_stamp_start: Stamp;
  finished?: Maybe<boolean>;
  notes?: Maybe<string>;
  alpha_levels?: Maybe<{ time_stamp: Stamp; alpha_level: number; normalized_alpha_level?: Maybe<number> }[]>;
}

interface Step {
  time_stamp: Stamp;
  level?: unknown;
  cue?: unknown;
  name?: unknown;
}

interface Sample {
  time_stamp: string;
  probability: number;
  smoothed?: number;
  command?: string;
  status?: string;
  channels_uv?: Record<string, number>;
}

interface Rider {
  user_id: string;
  rider_name: string | null;
  last_session: string;
  under_way: string[];
  paused: string[];
}

interface Point {
  time_stamp: string;
  value: number;
  is_short: boolean;
  scale: string;
}

interface Chart {
  score: string;
  title: string;
  top: number;
  limit: number | null;
  points: Point[];
}

interface Verdict {
  time_stamp: string;
  model: Maybe<string>;
  modes: { mode: string; is_fit: boolean; flaw: Maybe<string> }[];
}

interface Trend {
  verdict: Maybe<Verdict>;
  warning: Maybe<string>;
  charts: Chart[];
  simulated: number;
}

interface Lists {
  riders: Rider;
  sessions: Session;
  averages: Average;
  live: Sample;
}

interface ChosenSession {
  json: Session;
  brief: string | undefined;
  samples: Sample[];
}

interface ChosenRider {
  about: Rider;
  sessions: Session[];
  averages: Average[];
  trend: Trend;
  version: string;
  session: ChosenSession | undefined;
  hasOlder: boolean;
}

interface State {
  token: string | null;
  needsToken?: boolean;
  problem?: Maybe<string>;
  riders?: Rider[];
  userId?: string;
  rider?: ChosenRider;
}

interface Series {
  name: string;
  points: number[][];
  style?: string;
  breaks?: (index: number) => boolean;
}

interface Drawing {
  width: number;
  height?: number;
  top?: number;
  series: Series[];
  marks?: Series[];
  cuts?: Series;
  limit?: { name: string; value: number };
  band?: Series;
  label: (x: number) => string;
}
