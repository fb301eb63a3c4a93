package dev.enlist.conformance.scripts;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.conformance.OnBothPaths;
import dev.enlist.conformance.Slow;
import dev.enlist.conformance.servers.NeedsOwnSession;
import dev.enlist.sql.Script;
import dev.enlist.sql.ScriptException;
import dev.enlist.tx.SqlFailure;
import io.r2dbc.spi.IsolationLevel;
import java.io.IOException;
import java.io.InputStream;
import java.util.Locale;
import java.util.stream.Stream;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.MethodSource;
import reactor.core.publisher.Mono;

/** However a script is run, it leaves what psql leaves, or nothing. */
@Slow("it runs hundreds of scripts, each of which costs a session")
class ScriptLikePsqlTest extends OnBothPaths {

    static Stream<Arguments> cases() throws IOException {
        try (InputStream in = ScriptLikePsqlTest.class.getResourceAsStream("like-psql.txt")) {
            return Stream.of(new String(in.readAllBytes(), UTF_8).split("\\R== "))
                    .skip(1)
                    .map(text -> Arguments.of((Object[]) text.split(" => |\\R", 3)));
        }
    }

    @ParameterizedTest(name = "{0}")
    @MethodSource("cases")
    @NeedsOwnSession("statement by statement, each may get another session")
    void aloneInACallersTransactionAndStatementByStatement(String name, String expected, String sql) {
        Script script = db.script(sql);
        IsolationLevel level = Stream.of(IsolationLevel.SERIALIZABLE, IsolationLevel.REPEATABLE_READ)
                .filter(each -> expected.toUpperCase(Locale.ROOT).startsWith(each.asSql()))
                .findFirst()
                .orElse(IsolationLevel.READ_COMMITTED);

        assertThat(outcome(script.run())).as("alone").isEqualTo(expected);
        assertThat(outcome(REQUIRED.isolation(level).run(script.run())))
                .as("joined")
                .isEqualTo(expected);
        assertThat(outcome(script.statementByStatement().run()))
                .as("statement by statement")
                .matches(seen -> expected.startsWith("refused") ? !seen.contains(" on line ") : seen.equals(expected));
    }

    private String outcome(Mono<?> run) {
        pg.execute(
                "drop schema " + pg.schema() + " cascade",
                "create schema " + pg.schema(),
                "create table t (id int primary key)",
                "create table kept (n serial, v text)");
        try {
            await(run);
        } catch (ScriptException fault) {
            return describe(fault);
        }
        return String.join(", ", pg.queryList("select v from kept order by n", String.class));
    }

    private static String describe(ScriptException fault) {
        if (SqlFailure.of(fault).isPresent()) {
            return "fails on line " + fault.line();
        }
        assertThat(fault).hasMessageContaining("statementByStatement()");
        return "refused on line " + fault.line();
    }
}
