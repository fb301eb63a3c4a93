package dev.enlist.sql.internal.infer;

import dev.enlist.sql.internal.driver.DriverSession;
import dev.enlist.tx.internal.row.Oid;
import java.util.List;
import reactor.core.publisher.Mono;

/** The aspect of a column's type, or of its element type, that decides how a value is written as text for COPY. */
public enum ColumnKind {
    NUMBER,
    MOMENT,
    OTHER;

    /** Asks the server for the kind of each parameter of an insert. */
    public static Mono<List<ColumnKind>> of(String insert, DriverSession session) {
        Questions questions = new Questions(session, session::queryOne, () -> false);
        return Mono.defer(() -> session.describe(insert, new int[0]))
                .delayUntil(types -> questions.readFacts(types.stream().mapToInt(Integer::intValue)))
                .map(types -> types.stream()
                        .map(questions::facts)
                        .map(facts -> facts.number() ? NUMBER : facts.base() == Oid.TIMESTAMPTZ ? MOMENT : OTHER)
                        .toList());
    }
}
