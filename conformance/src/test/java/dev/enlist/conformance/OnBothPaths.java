package dev.enlist.conformance;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.conformance.servers.Route;
import dev.enlist.sql.Database;
import dev.enlist.test.PostgresExtension;
import dev.enlist.test.TestDatabase;
import dev.enlist.tx.SqlFailure;
import dev.enlist.tx.TransactionScope;
import java.time.Duration;
import java.util.List;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.Parameter;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.provider.EnumSource;
import org.reactivestreams.Publisher;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/** Runs each test on each path, in a schema with one table {@code t (id)}, under BlockHound and the leak check. */
@ParameterizedClass
@EnumSource(Path.class)
@ExtendWith(PostgresExtension.class)
@Tag("both-paths")
public abstract class OnBothPaths {

    protected static final Duration PATIENCE = Duration.ofSeconds(60);
    protected static final TransactionScope REQUIRED = TransactionScope.required();

    @Parameter
    protected Path path;

    @RegisterExtension
    final Route route = new Route();

    protected TestDatabase pg;
    protected Database db;

    @BeforeEach
    final void createTable(TestDatabase database) {
        pg = route.to(database);
        db = path.database(pg.pool());
        pg.execute("create table t (id int primary key)");
    }

    protected Mono<Long> insert(int id) {
        return insert(db, id);
    }

    protected static Mono<Long> insert(Database database, int id) {
        return database.sql("insert into t values (:id)").bind("id", id).update();
    }

    /** The committed rows, as another session sees them. */
    protected List<Integer> ids() {
        return pg.queryList("select id from t order by id", Integer.class);
    }

    protected static <T> T await(Mono<T> work) {
        return work.block(PATIENCE);
    }

    /** The error with which the work ends. */
    protected static Throwable failureOf(Publisher<?> work) {
        Throwable failure = Flux.from(work)
                .then(Mono.<Throwable>empty())
                .onErrorResume(Mono::just)
                .block(PATIENCE);
        assertThat(failure).as("the work's failure").isNotNull();
        return failure;
    }

    protected static String sqlState(Throwable failure) {
        return SqlFailure.of(failure).map(SqlFailure::sqlState).orElse("none in " + failure);
    }
}
