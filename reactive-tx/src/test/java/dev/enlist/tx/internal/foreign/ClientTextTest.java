package dev.enlist.tx.internal.foreign;

import static dev.enlist.tx.internal.text.Syntax.H2;
import static dev.enlist.tx.internal.text.Syntax.MARIADB;
import static dev.enlist.tx.internal.text.Syntax.OTHER;
import static dev.enlist.tx.internal.text.Syntax.POSTGRESQL;
import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.tx.internal.text.SettingChange;
import dev.enlist.tx.internal.text.SqlFacts;
import dev.enlist.tx.internal.text.Syntax;
import java.util.Map;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class ClientTextTest {

    private static @Nullable String find(String sql, Syntax syntax) {
        return ClientText.statements(sql, syntax).stream()
                .map(SqlFacts::controlAtAnyDepth)
                .filter(Objects::nonNull)
                .findFirst()
                .orElse(null);
    }

    @Test
    void namesEachKindOfControl() {
        Map.ofEntries(
                        Map.entry("begin isolation level serializable", "BEGIN"),
                        Map.entry("Start /* now */ Transaction", "START TRANSACTION"),
                        Map.entry("commit and chain", "COMMIT"),
                        Map.entry("end", "END"),
                        Map.entry("abort;", "ABORT"),
                        Map.entry("rollback to savepoint a", "ROLLBACK"),
                        Map.entry("savepoint a", "SAVEPOINT"),
                        Map.entry("release enlist_1", "RELEASE"),
                        Map.entry("prepare transaction 'x'", "PREPARE TRANSACTION"))
                .forEach(
                        (sql, name) -> assertThat(find(sql, POSTGRESQL)).as(sql).isEqualTo(name));
    }

    @Test
    void findsTheSettingThatAStatementAboutTheTransactionChanges() {
        Map.of(
                        "set transaction read write", "transaction_read_only",
                        "set local transaction_isolation = 'read committed'", "transaction_isolation",
                        "set session characteristics as transaction read only", "default_transaction_read_only")
                .forEach((sql, name) -> assertThat(ClientText.statements("select 1; " + sql, POSTGRESQL)
                                .get(1)
                                .settings())
                        .extracting(SettingChange::name)
                        .containsExactly(name));
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "",
                "select 1; ",
                "select '; commit'",
                "select 'it''s; commit'",
                "select '\\'",
                "select E'\\'; commit'",
                "select e'a'\n'\\'; commit'",
                "select 1 as \"; commit\"",
                "select $$; commit $$, $a1$ $$; commit $a1$",
                "select $1, a$b$, 1 as a$b",
                "select 1 /* /* */ ; commit */",
                "select 1 -- ; commit\r",
                "select case when true then 1 end",
                "select 1 as commit, 2 as case",
                "select begin atomic from t",
                "commitments",
                "prepare transaction as select 1",
                "set local work_mem = '8MB'",
                "do $$ begin perform 1; end $$",
                "create function f() returns int begin atomic select 1 as case; select case when true then 1 end; end",
                "create or replace procedure p() begin atomic end",
                "create function f(begin atomic) returns int return 1"
            })
    void passesOrdinaryTextAndStillFindsWhatFollowsIt(String sql) {
        assertThat(find(sql, POSTGRESQL)).isNull();
        assertThat(find(sql + ";end", POSTGRESQL)).isEqualTo("END");
    }

    @ParameterizedTest
    @ValueSource(strings = {"select '; commit", "select $a$; commit", "/* ; commit", "select E'\\", "$", "\"", "set"})
    void leavesUnfinishedTextToTheServer(String sql) {
        assertThat(find(sql, POSTGRESQL)).isNull();
    }

    @Test
    void followsEachEnginesQuotesAndComments() {
        assertThat(find("select '\\'; commit', `; commit` # ; commit", MARIADB)).isNull();
        assertThat(find("select 1--1; commit", MARIADB)).isEqualTo("COMMIT");
        assertThat(find("/* /* */ commit", MARIADB)).isEqualTo("COMMIT");
        assertThat(find("/*!50000 commit */", MARIADB)).isEqualTo("COMMIT");
        assertThat(find("set @@session.autocommit = 1", MARIADB)).isEqualTo("SET AUTOCOMMIT");
        assertThat(find("set @autocommit = 1", MARIADB)).isNull();
        assertThat(find("begin not atomic select 1; end", MARIADB)).isNull();
        assertThat(find("begin not atomic select 1; set autocommit = 1; end", MARIADB))
                .isEqualTo("SET AUTOCOMMIT");
        assertThat(find("select `a;commit`, $$ x; commit; $$", OTHER)).isNull();
        assertThat(find("begin work", MARIADB)).isEqualTo("BEGIN");
        assertThat(find("select 1 // ; commit", H2)).isNull();
        assertThat(find("begin proc(1); end;", OTHER)).isNull();
    }
}
