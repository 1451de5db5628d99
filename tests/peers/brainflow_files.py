"""Writes files with BrainFlow's own package, and prints what each should read as. Only the synthetic board is opened.

brainflow_files.py boards FOLDER     one file for each board with EEG, in the layout that BrainFlow describes
brainflow_files.py synthetic FOLDER  four seconds of the synthetic board, saved in four ways
"""

import json
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
from brainflow.board_shim import BoardIds, BoardShim, BrainFlowInputParams
from brainflow.data_filter import DataFilter


def tell(path, described, data):
    eeg = data[described["eeg_channels"]]
    facts = {"rate_hz": described["sampling_rate"], "samples": data.shape[1], "last_uv": eeg[:, -1].tolist()}
    print(json.dumps({"path": str(path), **facts}))


def boards(folder):
    rng = np.random.default_rng(1)
    for board in BoardIds:
        described = BoardShim.get_board_descr(board.value) if board.value >= BoardIds.SYNTHETIC_BOARD.value else {}
        if "eeg_channels" not in described:
            continue
        rows = np.arange(1200)
        data = np.zeros((described["num_rows"], rows.size))
        data[described["eeg_channels"]] = rng.normal(0, 20, (len(described["eeg_channels"]), rows.size))
        data[described["package_num_channel"]] = rows % 256
        # Samples are stamped as they arrive, twelve at a time.
        data[described["timestamp_channel"]] = 1.7e9 + rows // 12 * 12 / described["sampling_rate"] + rows % 12 * 5e-6
        data[described["marker_channel"], 700] = 3
        path = folder / f"{board.name}.csv"
        DataFilter.write_file(data, str(path), "w")
        tell(path, described, data)


def synthetic(folder):
    board = BoardShim(BoardIds.SYNTHETIC_BOARD, BrainFlowInputParams())
    board.prepare_session()
    board.start_stream(45_000, f"file://{folder}/streamed.csv:w")
    time.sleep(2)
    board.insert_marker(3)
    time.sleep(2)
    board.stop_stream()
    data = board.get_board_data()
    board.release_session()
    DataFilter.write_file(data, str(folder / "written.csv"), "w")
    pd.DataFrame(data.T).to_csv(folder / "pandas.csv", index=False)
    np.savetxt(folder / "numpy.csv", data.T)
    for name in ["written", "streamed", "pandas", "numpy"]:
        tell(folder / f"{name}.csv", BoardShim.get_board_descr(BoardIds.SYNTHETIC_BOARD), data)


if __name__ == "__main__":
    BoardShim.disable_board_logger()
    {"boards": boards, "synthetic": synthetic}[sys.argv[1]](Path(sys.argv[2]))
