package dev.enlist.sql.internal.exec;

import dev.enlist.sql.internal.text.BoundSql;
import java.util.List;
import reactor.core.publisher.MonoSink;

/** Gives the sum of its statements' counts. */
public class CountCommand extends ValueCommand<Long> {

    private long total;

    public CountCommand(DatabaseConfig config, List<BoundSql> statements, MonoSink<Long> sink) {
        super(config, statements, sink);
    }

    @Override
    public boolean wantsRows() {
        return false;
    }

    @Override
    protected void onResult(int statement, long count) {
        total += count;
    }

    @Override
    protected void onRewind() {
        total = 0;
    }

    @Override
    protected Long value() {
        return total;
    }
}
