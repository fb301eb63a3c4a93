package dev.enlist.tx.internal.text;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class NestedCodeTest {

    @ParameterizedTest
    @ValueSource(
            strings = {
                "create CONSTRAINT /* late */ TRIGGER x",
                "do $$ begin create constraint -- late\n trigger x; end $$",
                "do 'begin execute ''create constraint trigger x''; end'",
                "do E'begin -- first\\n create constraint\\ttrigger x; end'",
                "do language plpython3u $$ # it's late\n plpy.execute(\"create constraint trigger x\") $$"
            })
    void findsWordsInBodiesAndDynamicSql(String sql) {
        assertThat(NestedCode.has(sql, "constraint", "trigger")).isTrue();
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "create trigger x",
                "create table t () -- constraint trigger",
                "do $$ begin /* constraint trigger */ end $$",
                "alter table t add constraint trigger_check check (true)"
            })
    void passesOverCommentsAndLongerNames(String sql) {
        assertThat(NestedCode.has(sql, "constraint", "trigger")).isFalse();
    }

    @Test
    void quotesOfAnyDepthHideNothing() {
        String sql = "deferred";
        for (int depth = 0; depth < 5_000; depth++) {
            sql = "$q" + depth + "$ " + sql + " $q" + depth + "$";
        }

        assertThat(NestedCode.has(sql, "", "deferred")).isTrue();
    }
}
