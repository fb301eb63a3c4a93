package dev.enlist.tx.internal;

import io.r2dbc.spi.Connection;
import io.r2dbc.spi.ConnectionFactory;
import io.r2dbc.spi.Wrapped;
import java.util.ArrayList;
import java.util.List;

/** Looks through pools and proxies. */
final class Wrappers {

    private Wrappers() {}

    static Connection innermost(Connection connection) {
        Connection inner = connection;
        while (inner instanceof Wrapped<?> wrapper && wrapper.unwrap() instanceof Connection next && next != inner) {
            inner = next;
        }
        return inner;
    }

    /** The factory and all that it wraps, outermost first. */
    static List<ConnectionFactory> layers(ConnectionFactory factory) {
        List<ConnectionFactory> layers = new ArrayList<>(List.of(factory));
        while (layers.get(layers.size() - 1) instanceof Wrapped<?> wrapper
                && wrapper.unwrap() instanceof ConnectionFactory next
                && !layers.contains(next)) {
            layers.add(next);
        }
        return layers;
    }
}
