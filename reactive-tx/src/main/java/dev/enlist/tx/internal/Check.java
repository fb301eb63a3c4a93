package dev.enlist.tx.internal;

import dev.enlist.tx.spi.Command;
import io.r2dbc.spi.Connection;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import org.reactivestreams.Publisher;

/** A condition for going on. Nobody waits for it: its failure dooms its frame, and is given to whoever comes next. */
final class Check extends Command {

    private final Function<Connection, Publisher<Void>> condition;

    Check(Function<Connection, Publisher<Void>> condition) {
        this.condition = condition;
    }

    @Override
    public String sql() {
        return "";
    }

    @Override
    public Publisher<Void> runOn(Connection connection) {
        return condition.apply(connection);
    }

    @Override
    public void finish(@Nullable Throwable failure) {}
}
