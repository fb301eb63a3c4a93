package dev.enlist.conformance.versions;

import dev.enlist.retry.RetryPolicy;
import dev.enlist.sql.Database;
import dev.enlist.sql.Query;
import dev.enlist.tx.SqlFailure;
import dev.enlist.tx.TransactionScope;
import io.r2dbc.spi.ConnectionFactories;
import java.time.Duration;
import java.util.List;
import java.util.function.Function;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/** Uses each feature once on the database at a URL, and tells what came of it. */
public final class Tour implements Function<String, String> {

    static final String EXPECTED = "UNIQUE_VIOLATION [1, 2, 3, 4, 5, 6]";

    private record Id(int id) {}

    @Override
    public String apply(String url) {
        Database db = Database.of(ConnectionFactories.get(url));
        Query insert = db.sql("insert into tour values (:id)");
        Mono<String> duplicate = TransactionScope.nested()
                .run(insert.bind("id", 1).update())
                .map(String::valueOf)
                .onErrorResume(
                        e -> Mono.just(SqlFailure.of(e).orElseThrow().kind().name()));
        Mono<String> work = db.batch(insert.bind("id", 1), insert.bind("id", 2))
                .execute()
                .then(insert.bind("id", 3).defer())
                .then(insert.updateEach(Flux.just(new Id(4))))
                .then(db.copyInto("tour", Flux.just(new Id(5), new Id(6))))
                .then(duplicate);
        Flux<Id> rows = Database.of(ConnectionFactories.get(url))
                .sql("select id from tour where id not in (:none) order by id")
                .bind("none", List.of(0))
                .mapTo(Id.class)
                .stream();
        return db.script("create table tour (id int primary key)")
                .run()
                .then(TransactionScope.required()
                        .retry(RetryPolicy.onConflict())
                        .run(work))
                .zipWhen(kind -> rows.map(Id::id).collectList(), (kind, ids) -> kind + " " + ids)
                .block(Duration.ofSeconds(120));
    }

    /** Prints the result for the URL, in a JVM of its own. */
    public static void main(String[] arguments) {
        System.out.println(new Tour().apply(arguments[0]));
    }
}
