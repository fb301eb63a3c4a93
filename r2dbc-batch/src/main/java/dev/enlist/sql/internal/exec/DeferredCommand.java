package dev.enlist.sql.internal.exec;

import dev.enlist.sql.internal.text.BoundSql;
import java.util.List;
import java.util.concurrent.atomic.AtomicReference;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.MonoSink;

/** A write whose subscriber may be completed before the write has run. */
final class DeferredCommand extends SqlCommand {

    private final AtomicReference<@Nullable MonoSink<Void>> waiting;
    private final long heldBytes;

    DeferredCommand(DatabaseConfig config, List<BoundSql> statements, MonoSink<Void> sink) {
        super(config, statements);
        this.waiting = new AtomicReference<>(sink);
        long bytes = 0;
        for (BoundSql statement : statements) {
            bytes += statement.sql().length() + Weights.of(statement.values());
        }
        this.heldBytes = bytes;
    }

    @Override
    public long heldBytes() {
        return heldBytes;
    }

    /** Completes the subscriber now. From here on, a failure is the transaction's to report. */
    void release() {
        onEnd(null);
    }

    @Override
    public boolean wantsRows() {
        return false;
    }

    @Override
    protected void onEnd(@Nullable Throwable failure) {
        MonoSink<Void> sink = waiting.getAndSet(null);
        if (sink == null) {
            return;
        }
        if (failure == null) {
            sink.success();
        } else {
            sink.error(failure);
        }
    }
}
