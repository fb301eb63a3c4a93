package dev.enlist.sql.internal.parallel;

import dev.enlist.sql.StepReport;
import dev.enlist.tx.TransactionScope;
import java.util.function.Consumer;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;

/** What has been set on one block. Null leaves the choice to the block around it, or to the default. */
public record BlockOptions(
        @Nullable Integer concurrency,
        @Nullable UnaryOperator<TransactionScope> deadline,
        @Nullable TransactionScope scope,
        Block.@Nullable Atomicity atomicity,
        @Nullable Consumer<? super StepReport> listener) {

    static final BlockOptions UNSET = new BlockOptions(null, null, null, null, null);

    public BlockOptions withConcurrency(int steps) {
        return new BlockOptions(steps, deadline, scope, atomicity, listener);
    }

    public BlockOptions withDeadline(UnaryOperator<TransactionScope> chosen) {
        return new BlockOptions(concurrency, chosen, scope, atomicity, listener);
    }

    public BlockOptions withScope(TransactionScope chosen) {
        return new BlockOptions(concurrency, deadline, chosen, atomicity, listener);
    }

    public BlockOptions withAtomicity(Block.Atomicity chosen) {
        return new BlockOptions(concurrency, deadline, scope, chosen, listener);
    }

    public BlockOptions withListener(Consumer<? super StepReport> chosen) {
        return new BlockOptions(concurrency, deadline, scope, atomicity, chosen);
    }
}
