"""Which process runs which test files, and in what order.

Each process has its own shared workspace. So the files that gain from it head the queue, where one
process takes them, and a calibration or a report that several need is made once. The other process
starts from the far end, with the long files that share little. They meet among the short files.
"""

from xdist.scheduler import LoadFileScheduling

# In the order in which they start. The first compile kernels that the other process needs later,
# and the last need many of those that it has compiled by then.
APART = (
    "tests/portfolio/test_projection.py",
    "tests/migration/test_contract.py",
    "tests/audit/",
    "tests/runs/test_flows.py",
    "tests/runs/test_run.py",
    "tests/runs/test_recovery.py",
    "tests/schedule/test_serve.py",
    "tests/schedule/test_deployment.py",
    "tests/runs/test_cluster.py",
    "tests/lineage/test_keys.py",
    "tests/test_tutorial.py",
    "tests/runs/test_input_files.py",
)


def place_in_queue(items):
    """A key to sort the tests by, which keeps those of a file in their order."""
    sharing = {item.path for item in items if "shared_workspace" in item.fixturenames}

    def place(item):
        for number, start in enumerate(APART):
            if item.nodeid.startswith(start):
                return 2, -number
        if item.path in sharing:
            # The examples are the longest file, and make the most that others can reuse.
            return 0, item.path.name != "test_examples.py"
        return 1, 0

    return place


class FromBothEnds(LoadFileScheduling):
    def schedule(self):
        # xdist would put the files with the most tests first.
        self.config.option.loadscopereorder = False
        super().schedule()

    def _assign_work_unit(self, node):
        if node is not self.nodes[0]:
            self.workqueue.move_to_end(next(reversed(self.workqueue)), last=False)
        super()._assign_work_unit(node)
