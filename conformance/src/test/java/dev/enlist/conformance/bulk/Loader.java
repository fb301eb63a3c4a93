package dev.enlist.conformance.bulk;

import dev.enlist.sql.Database;
import java.util.Arrays;
import java.util.List;
import org.reactivestreams.Publisher;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/** The two bulk writes, which make the same promises. Both fill {@code item (id, label)}. */
enum Loader {
    UPDATE_EACH,
    COPY_INTO;

    static final String TABLE = "create table item (id int primary key, label text)";

    /** So many of {@link #items} fill three pieces of either kind. */
    static final int SEVERAL_PIECES = 300;

    private static final String WIDE = "x".repeat(8_000);

    record Item(int id, String label) {}

    static Flux<Item> items(int count) {
        return Flux.range(1, count).map(id -> new Item(id, WIDE));
    }

    /** What has been attached to the failure, to say where it happened. */
    static List<String> notes(Throwable failure) {
        return Arrays.stream(failure.getSuppressed()).map(Throwable::getMessage).toList();
    }

    Mono<Long> load(Database db, Publisher<? extends Record> rows) {
        return this == COPY_INTO
                ? db.copyInto("item", rows)
                : db.sql("insert into item values (:id, :label)").updateEach(rows);
    }
}
