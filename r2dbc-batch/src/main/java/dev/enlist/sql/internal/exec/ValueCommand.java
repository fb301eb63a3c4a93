package dev.enlist.sql.internal.exec;

import dev.enlist.sql.internal.text.BoundSql;
import java.util.List;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.MonoSink;

/** A command that gathers its answers, and gives one value when it has ended. */
public abstract class ValueCommand<T> extends SqlCommand {

    private final MonoSink<T> sink;

    protected ValueCommand(DatabaseConfig config, List<BoundSql> statements, MonoSink<T> sink) {
        super(config, statements);
        this.sink = sink;
    }

    /** What was gathered; null for nothing. */
    protected abstract @Nullable T value();

    @Override
    protected void onEnd(@Nullable Throwable failure) {
        if (failure == null) {
            sink.success(value());
        } else {
            sink.error(failure);
        }
    }
}
