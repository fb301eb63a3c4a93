package dev.enlist.sql.internal.bulk;

import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Mono;

/** A packer that is chosen only when the first row has come. */
final class LatePacker<V> implements Packer<V> {

    private final Supplier<Packer<V>> choice;
    private @Nullable Packer<V> chosen;

    LatePacker(Supplier<Packer<V>> choice) {
        this.choice = choice;
    }

    private Packer<V> packer() {
        if (chosen == null) {
            chosen = choice.get();
        }
        return chosen;
    }

    @Override
    public boolean hasRoomFor(Record row) {
        return packer().hasRoomFor(row);
    }

    @Override
    public void add(Record row) {
        packer().add(row);
    }

    @Override
    public Mono<V> take(RowRange span) {
        return packer().take(span);
    }

    @Override
    public boolean isAlone() {
        return packer().isAlone();
    }

    @Override
    public boolean mayCommitAlone(int rows) {
        return packer().mayCommitAlone(rows);
    }
}
