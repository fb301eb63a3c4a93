package dev.enlist.sql.internal.parallel;

import dev.enlist.sql.StepReport;
import dev.enlist.tx.TransactionScope;
import java.util.function.Consumer;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;

/** What has been set on one block. Null leaves the choice to the block around it, or to the default. */
public record Options(
        @Nullable Integer concurrency,
        @Nullable UnaryOperator<TransactionScope> deadline,
        @Nullable TransactionScope scope,
        Block.@Nullable Atomicity atomicity,
        @Nullable Consumer<? super StepReport> listener) {

    static final Options UNSET = new Options(null, null, null, null, null);

    public Options withConcurrency(int steps) {
        return new Options(steps, deadline, scope, atomicity, listener);
    }

    public Options withDeadline(UnaryOperator<TransactionScope> chosen) {
        return new Options(concurrency, chosen, scope, atomicity, listener);
    }

    public Options withScope(TransactionScope chosen) {
        return new Options(concurrency, deadline, chosen, atomicity, listener);
    }

    public Options withAtomicity(Block.Atomicity chosen) {
        return new Options(concurrency, deadline, scope, chosen, listener);
    }

    public Options withListener(Consumer<? super StepReport> chosen) {
        return new Options(concurrency, deadline, scope, atomicity, chosen);
    }
}
