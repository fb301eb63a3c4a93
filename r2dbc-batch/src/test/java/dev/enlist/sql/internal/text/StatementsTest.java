package dev.enlist.sql.internal.text;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;

import dev.enlist.tx.internal.text.Excerpt;
import dev.enlist.tx.internal.text.Syntax;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class StatementsTest {

    @ParameterizedTest
    @ValueSource(
            strings = {
                "create function f() returns int begin atomic select case when true then 1 end; select 2 as end; end",
                "CREATE OR REPLACE PROCEDURE p() BEGIN /* c */ ATOMIC END",
                "create function begin(atomic int) returns int return case when true then 1 end",
                "create rule r as on insert to t do also (insert into a values (1); delete from b)",
                "do $$ begin commit; end $$",
                "select begin atomic from t"
            })
    void aPostgresqlBodyIsPartOfItsStatement(String sql) {
        assertIsOneStatement(sql, Syntax.POSTGRESQL);
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "create procedure p() begin select if(a, 1, 2), repeat('x', 2), t.end; commit; end",
                "create definer = current_user() procedure p() l:begin w:while a do leave w; end while w; end l",
                "create procedure p() begin repeat set @end = 1; until a end repeat; loop do 1; end loop; end",
                "create procedure p() begin case a when 1 then select case when b then if(c, 1, 2) end; end case; end",
                "create procedure p() begin declare exit handler for sqlexception begin end; drop table if exists t; end",
                "create procedure p() if a then select 1; else if b then select 2; end if; end if",
                "create trigger t before insert on a for each row if new.x then set new.y = 1; end if",
                "create function f() returns int return case when a then 1 end",
                "create function f() returns int deterministic if a then return 1; else return 2; end if",
                "create procedure p() modifies sql data case 1 when if(a, 1, 2) then select end from t; end case",
                "create procedure p() begin declare exit handler for sqlexception if a then do 1; end if; do 2; end",
                "create procedure p() if case when a then if(b, 1, 0) when c then 1 end then do 1; elseif d then do 2; end if",
                "create table event (begin int, end int)",
                "begin not atomic for i in 1..3 do select i; end for; end",
                "if a then select 1; end if"
            })
    void aMariaDbCompoundIsPartOfItsStatement(String sql) {
        assertIsOneStatement(sql, Syntax.MARIADB);
    }

    @ParameterizedTest
    @CsvSource(delimiterString = " => ", quoteCharacter = '~', nullValues = "none", textBlock = """
            POSTGRESQL => /* c */ Begin isolation level serializable => BEGIN
            POSTGRESQL => start /* c */ transaction => START TRANSACTION
            POSTGRESQL => commit and chain => COMMIT
            POSTGRESQL => end => END
            POSTGRESQL => abort => ABORT
            POSTGRESQL => rollback to a => ROLLBACK
            POSTGRESQL => savepoint a => SAVEPOINT
            POSTGRESQL => release a => RELEASE
            POSTGRESQL => prepare transaction 'a' => PREPARE TRANSACTION
            POSTGRESQL => commit prepared 'a' => COMMIT PREPARED
            POSTGRESQL => rollback prepared 'a' => ROLLBACK PREPARED
            POSTGRESQL => prepare transaction as select 1 => none
            POSTGRESQL => set transaction read only => none
            POSTGRESQL => select 'commit' => none
            MARIADB => xa start 'a' => XA
            MARIADB => set @a = 1, @@session.AUTOCOMMIT = 1 => SET AUTOCOMMIT
            MARIADB => /*!40101 set autocommit=0 */ => SET AUTOCOMMIT
            MARIADB => begin not atomic commit; end => COMMIT
            MARIADB => set statement max_statement_time = 1 for commit => COMMIT
            MARIADB => set @autocommit = @@autocommit => none
            MARIADB => start slave => none
            H2 => set autocommit true => SET AUTOCOMMIT
            SQL_SERVER => begin tran => BEGIN
            ORACLE => begin null; end; => none
            """)
    void transactionControlIsNamed(Syntax syntax, String sql, String control) {
        assertThat(SqlText.parse(sql, syntax).single().control()).isEqualTo(control);
        assertThat(SqlText.firstControl("select ?, $1, :a; " + sql, syntax)).isEqualTo(control);
    }

    @Test
    void controlIsFoundBeforeMalformedText() {
        assertThat(SqlText.firstControl("commit; select '", Syntax.MARIADB)).isEqualTo("COMMIT");
        assertThat(SqlText.firstControl("select '; commit", Syntax.MARIADB)).isNull();
    }

    @ParameterizedTest
    @CsvSource(delimiterString = " => ", textBlock = """
            select * from t => true
            select a, t . * from t => true
            select distinct on (a) * from t => true
            select (f(a)).* => true
            delete from t returning /* all */ * => true
            table t => true
            with a as (select 1) table t => true
            select count(*), a * b, (a) * 2, 1.*2 from t => false
            create table t (a int) => false
            """)
    void aStarIsToldFromMultiplication(String sql, boolean star) {
        assertThat(SqlText.parse(sql, Syntax.POSTGRESQL).single().star() != Star.NONE)
                .isEqualTo(star);
    }

    @Test
    void severalStatementsAreNotASingleOne() {
        assertThatIllegalArgumentException()
                .isThrownBy(() -> SqlText.parse("select 1; select 2", Syntax.H2).single())
                .withMessageContaining("There are 2 statements");
    }

    @Test
    void anAbbreviationIsOneShortLine() {
        assertThat(Excerpt.of("\n select\r\n\t1 ")).isEqualTo("select 1");
        assertThat(Excerpt.of("x" + "😀".repeat(500))).isEqualTo("x" + "😀".repeat(50) + " ...");
    }

    private static void assertIsOneStatement(String sql, Syntax syntax) {
        List<BoundSql> bound = SqlText.parse(sql + "; commit; select 1", syntax).bind(Bindings.EMPTY, value -> value);

        assertThat(bound).extracting(BoundSql::sql).containsExactly(sql, "commit", "select 1");
        assertThat(bound).extracting(BoundSql::control).containsExactly(null, "COMMIT", null);
    }
}
