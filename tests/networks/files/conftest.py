import pytest

from sweep.errors import InputError
from sweep.networks.files import FileOptions, read_network


@pytest.fixture(scope="session")
def read(tmp_path_factory):
    """Read text or bytes as a file of the given name."""
    folder = tmp_path_factory.mktemp("networks")

    def read(content, name="net.txt", **options):
        path = folder / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_network(path, FileOptions(**options))

    return read


@pytest.fixture(scope="session")
def links(read):
    """The links of a file as text: `a-b b-c`, or with weights `a-b:0.5 b-c:2`."""

    def links(*arguments, **options):
        network = read(*arguments, **options).network
        names = range(network.nodes) if network.names is None else network.names
        weights = [""] * network.links
        if network.weights is not None:
            weights = [f":{weight:g}" for weight in network.weights]
        ends = zip(network.source, network.target, weights, strict=True)
        return " ".join(f"{names[i]}-{names[j]}{weight}" for i, j, weight in ends)

    return links


@pytest.fixture(scope="session")
def refusal(read):
    """The message with which a file is refused."""

    def refusal(*arguments, **options):
        with pytest.raises(InputError) as error:
            read(*arguments, **options)
        return str(error.value)

    return refusal


@pytest.fixture(scope="session")
def stretches(read):
    """The schedule of a temporal file as text: `a-b:0-2`, or with weights `a-b:0-2*0.5`."""

    def stretches(*arguments, **options):
        network = read(*arguments, temporal=True, **options).network
        schedule, names = network.schedule, network.names
        weights = [""] * len(schedule.link)
        if schedule.weight is not None:
            weights = [f"*{weight:g}" for weight in schedule.weight]
        return " ".join(
            f"{names[network.source[k]]}-{names[network.target[k]]}:{start:g}-{end:g}{weight}"
            for k, start, end, weight in zip(
                schedule.link, schedule.start, schedule.end, weights, strict=True
            )
        )

    return stretches
