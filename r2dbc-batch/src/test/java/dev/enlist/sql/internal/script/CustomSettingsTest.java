package dev.enlist.sql.internal.script;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class CustomSettingsTest {

    @ParameterizedTest
    @ValueSource(
            strings = {
                "SET app.offset = 1",
                "set /* for now */ local app . \"offset\" to 1",
                "reset \"app.offset\"",
                "do $$ begin perform set_config('app.offset', '1', false); end $$",
                "do $$ declare q text = 'select set_config(''app.offset'', ' || v || ', true)'; begin execute q; end $$",
                "create function f() returns int set app.offset = 1 return 1"
            })
    void findsTheNameWhereverItIsSet(String sql) {
        assertThat(CustomSettings.namedIn(sql, false)).containsExactly("app.offset");
    }

    @Test
    void leavesOutCommentsAndTheServersOwnSettings() {
        assertThat(CustomSettings.namedIn("set work_mem = '5MB' -- set app.tenant = 1", false))
                .isEmpty();
    }
}
