package dev.enlist.tx.internal.foreign;

import static dev.enlist.tx.internal.text.Syntax.H2;
import static dev.enlist.tx.internal.text.Syntax.MARIADB;
import static dev.enlist.tx.internal.text.Syntax.OTHER;
import static dev.enlist.tx.internal.text.Syntax.POSTGRESQL;
import static org.assertj.core.api.Assertions.assertThat;

import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class ControlScannerTest {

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
                        Map.entry("prepare transaction 'x'", "PREPARE TRANSACTION"),
                        Map.entry("set transaction read write", "SET TRANSACTION"),
                        Map.entry("set local transaction_isolation = 'read committed'", "SET TRANSACTION_ISOLATION"),
                        Map.entry(
                                "set session characteristics as transaction read only", "SET SESSION CHARACTERISTICS"))
                .forEach((sql, name) ->
                        assertThat(ControlScanner.find(sql, POSTGRESQL)).as(sql).isEqualTo(name));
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
        assertThat(ControlScanner.find(sql, POSTGRESQL)).isNull();
        assertThat(ControlScanner.find(sql + ";end", POSTGRESQL)).isEqualTo("END");
    }

    @ParameterizedTest
    @ValueSource(strings = {"select '; commit", "select $a$; commit", "/* ; commit", "select E'\\", "$", "\"", "set"})
    void leavesUnfinishedTextToTheServer(String sql) {
        assertThat(ControlScanner.find(sql, POSTGRESQL)).isNull();
    }

    @Test
    void followsEachEnginesQuotesAndComments() {
        assertThat(ControlScanner.find("select '\\'; commit', `; commit` # ; commit", MARIADB))
                .isNull();
        assertThat(ControlScanner.find("select 1--1; commit", MARIADB)).isEqualTo("COMMIT");
        assertThat(ControlScanner.find("/* /* */ commit", MARIADB)).isEqualTo("COMMIT");
        assertThat(ControlScanner.find("/*!50000 commit */", MARIADB)).isEqualTo("COMMIT");
        assertThat(ControlScanner.find("set @@session.autocommit = 1", MARIADB)).isEqualTo("SET AUTOCOMMIT");
        assertThat(ControlScanner.find("set @autocommit = 1", MARIADB)).isNull();
        assertThat(ControlScanner.find("begin not atomic select 1; end", MARIADB))
                .isNull();
        assertThat(ControlScanner.find("begin not atomic select 1; set autocommit = 1; end", MARIADB))
                .isEqualTo("SET AUTOCOMMIT");
        assertThat(ControlScanner.find("select `a;commit`, $$ x; commit; $$", OTHER))
                .isNull();
        assertThat(ControlScanner.find("begin work", MARIADB)).isEqualTo("BEGIN");
        assertThat(ControlScanner.find("select 1 // ; commit", H2)).isNull();
        assertThat(ControlScanner.find("begin proc(1); end;", OTHER)).isNull();
    }
}
