package dev.enlist.sql.internal.infer;

import dev.enlist.sql.internal.driver.DriverSession;
import dev.enlist.sql.internal.text.SeparateMarkers;
import dev.enlist.tx.spi.row.Oid;
import java.util.Objects;
import java.util.function.IntPredicate;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Mono;

/** One way to write a statement, and the questions that can be put to the server about it. */
final class Variant {

    final SeparateMarkers text;
    final DriverSession session;

    /** For each marker; null where the value keeps its type. */
    final @Nullable Class<?>[] kinds;

    /** The type of each marker that has one of its own, and for the others that of a string or of strings. */
    final int[] typed;

    private final boolean shared;

    Variant(SeparateMarkers text, @Nullable Class<?>[] kindsByPosition, int[] typesByPosition, DriverSession session) {
        this.text = text;
        this.session = session;
        this.shared = text.origins().size() == kindsByPosition.length;
        this.kinds = text.origins().stream()
                .map(position -> kindsByPosition[position])
                .toArray(Class<?>[]::new);
        this.typed = text.origins().stream()
                .mapToInt(position -> typesByPosition[position])
                .toArray();
    }

    /** Whether no use of a parameter has been given a marker of its own. */
    boolean isShared() {
        return shared;
    }

    IntStream open() {
        return IntStream.range(0, kinds.length).filter(marker -> kinds[marker] != null);
    }

    Class<?> kind(int marker) {
        return Objects.requireNonNull(kinds[marker]);
    }

    /** The types, with none for the open markers that the test picks. */
    int[] without(IntPredicate untyped) {
        int[] types = typed.clone();
        open().filter(untyped).forEach(marker -> types[marker] = Oid.UNSPECIFIED);
        return types;
    }

    static int[] with(int[] types, int marker, int type) {
        int[] changed = types.clone();
        changed[marker] = type;
        return changed;
    }

    /**
     * Questions go one at a time. Sent together, each would wait out a lock timeout by itself, and a pooler could hand the
     * session to another client between them.
     */
    Mono<Answer> ask(int[] types) {
        return Answer.to(text.sql(), types, session);
    }
}
