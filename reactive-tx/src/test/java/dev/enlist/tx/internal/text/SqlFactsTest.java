package dev.enlist.tx.internal.text;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class SqlFactsTest {

    @ParameterizedTest
    @ValueSource(strings = {"", "::text", "::varchar(20)", "::character varying", "::pg_catalog.text"})
    void aCastHidesNoSetting(String cast) {
        String sql = "select set_config('search_path'" + cast + ", 'a'" + cast + ", true)";

        assertThat(SqlFacts.of(sql, Syntax.POSTGRESQL).settings())
                .containsExactly(new SettingChange("search_path", "a", true));
    }

    @Test
    void aComputedValueIsNotKnown() {
        assertThat(SqlFacts.of("select set_config('role', 'a'::text || 'b', true)", Syntax.POSTGRESQL)
                        .settings())
                .containsExactly(new SettingChange("role", null, true));
    }

    @Test
    void aBlockInAnotherLanguageHidesNoLaterStatement() {
        assertThat(SqlFacts.firstName(
                        "do $$ # it's Perl $$ language plperl; commit", Syntax.POSTGRESQL, SqlFacts::control))
                .isEqualTo("COMMIT");
    }
}
