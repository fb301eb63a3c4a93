package dev.enlist.conformance.foreign;

import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.enlist.conformance.Slow;
import dev.enlist.test.PostgresExtension;
import dev.enlist.test.TestDatabase;
import dev.enlist.tx.EnlistingConnectionFactory;
import dev.enlist.tx.TransactionScope;
import io.r2dbc.spi.ConnectionFactory;
import io.r2dbc.spi.test.TestKit;
import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Method;
import java.time.Duration;
import java.util.Arrays;
import java.util.Set;
import java.util.function.UnaryOperator;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;
import org.springframework.jdbc.core.JdbcOperations;
import org.springframework.jdbc.core.JdbcTemplate;
import org.springframework.jdbc.datasource.DriverManagerDataSource;
import reactor.core.Disposable;
import reactor.core.publisher.Mono;
import reactor.core.publisher.Sinks;
import reactor.util.context.ContextView;

/** R2DBC's own compatibility kit. The cases that are named here must fail, and all others pass. */
@Slow("a hundred cases, each with its own schema and JDBC logins")
@ExtendWith(PostgresExtension.class)
class CompatibilityKitTest {

    private static final Duration PATIENCE = Duration.ofSeconds(60);

    /** The pool's handle stays valid after it has been closed. */
    private static final Set<String> THE_POOL_ALONE_FAILS = Set.of("validate");

    /** The scope alone controls its transaction, and bindings are checked when their statement's turn comes. */
    private static final Set<String> A_HANDLE_DIFFERS = Set.of(
            "autoCommitByDefault",
            "sameAutoCommitLeavesTransactionUnchanged",
            "savePoint",
            "savePointStartsTransaction",
            "transactionRollback",
            "bindFails",
            "prepareStatementWithIncompleteBatchFails",
            "prepareStatementWithIncompleteBindingFails");

    static Stream<String> cases() {
        return Arrays.stream(TestKit.class.getMethods())
                .filter(method -> method.isAnnotationPresent(Test.class))
                .map(Method::getName)
                .sorted();
    }

    @ParameterizedTest
    @MethodSource("cases")
    void outsideATransaction(String name, TestDatabase pg) throws Throwable {
        onAPool(name, pg, EnlistingConnectionFactory::of);
    }

    @ParameterizedTest
    @MethodSource("cases")
    void onThePoolAlone(String name, TestDatabase pg) throws Throwable {
        onAPool(name, pg, pool -> pool);
    }

    private static void onAPool(String name, TestDatabase pg, UnaryOperator<ConnectionFactory> lender)
            throws Throwable {
        ConnectionFactory pool = pg.pool(1);
        run(name, THE_POOL_ALONE_FAILS, kit(pg, lender.apply(pool)));
        // One case leaves a transaction open, which Enlist's next borrowing rolls back.
        Client.R2DBC.query(EnlistingConnectionFactory.of(pool), "select 1").blockLast(PATIENCE);
    }

    @ParameterizedTest
    @MethodSource("cases")
    void inATransaction(String name, TestDatabase pg) throws Throwable {
        Sinks.One<ContextView> inside = Sinks.one();
        Disposable scope = TransactionScope.required()
                .run(Mono.deferContextual(context -> Mono.never().doOnSubscribe(begun -> inside.tryEmitValue(context))))
                .subscribe();
        try {
            run(
                    name,
                    A_HANDLE_DIFFERS,
                    kit(
                            pg,
                            EnlistingConnectionFactory.of(pg.pool())
                                    .boundTo(inside.asMono().block(PATIENCE))));
        } finally {
            scope.dispose();
        }
    }

    private static void run(String name, Set<String> failing, TestKit<String> kit) throws Throwable {
        kit.createTable();
        Method test = TestKit.class.getMethod(name);
        if (failing.contains(name)) {
            assertThatThrownBy(() -> test.invoke(kit)).isInstanceOf(InvocationTargetException.class);
        } else {
            try {
                test.invoke(kit);
            } catch (InvocationTargetException failed) {
                throw new AssertionError(name + " fails: " + failed.getCause(), failed.getCause());
            }
        }
    }

    private static TestKit<String> kit(TestDatabase pg, ConnectionFactory factory) {
        JdbcOperations jdbc = new JdbcTemplate(new DriverManagerDataSource(pg.jdbcUrl()));
        return new TestKit<>() {
            @Override
            public ConnectionFactory getConnectionFactory() {
                return factory;
            }

            @Override
            public JdbcOperations getJdbcOperations() {
                return jdbc;
            }

            @Override
            public String getPlaceholder(int index) {
                return "$" + (index + 1);
            }

            @Override
            public String getIdentifier(int index) {
                return getPlaceholder(index);
            }

            @Override
            public String blobType() {
                return "bytea";
            }

            @Override
            public String clobType() {
                return "text";
            }

            @Override
            public String getCreateTableWithAutogeneratedKey() {
                return "create table test (id serial primary key, test_value integer)";
            }
        };
    }
}
