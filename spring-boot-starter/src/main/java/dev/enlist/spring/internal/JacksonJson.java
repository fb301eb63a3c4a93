package dev.enlist.spring.internal;

import dev.enlist.sql.JsonCodec;
import java.lang.reflect.Type;
import org.jspecify.annotations.Nullable;
import org.springframework.beans.factory.ObjectProvider;
import org.springframework.beans.factory.SmartInitializingSingleton;
import org.springframework.boot.autoconfigure.condition.ConditionalOnClass;
import org.springframework.boot.autoconfigure.condition.ConditionalOnMissingBean;
import org.springframework.boot.autoconfigure.condition.ConditionalOnSingleCandidate;
import org.springframework.context.annotation.Bean;
import org.springframework.context.annotation.Configuration;
import tools.jackson.databind.MapperFeature;
import tools.jackson.databind.json.JsonMapper;
import tools.jackson.databind.module.SimpleModule;

/**
 * Gives the application a {@link JsonCodec}, unless it has one. The codec uses a copy of the application's
 * {@code JsonMapper}, which also matches keys and enum labels as columns are matched.
 */
@Configuration(proxyBeanMethods = false)
@ConditionalOnClass(JsonMapper.class)
public final class JacksonJson {

    JacksonJson() {}

    @Bean
    @ConditionalOnMissingBean(JsonCodec.class)
    @ConditionalOnSingleCandidate(JsonMapper.class)
    Codec enlistJsonCodec(ObjectProvider<JsonMapper> mappers) {
        return new Codec(mappers);
    }

    /** Takes the mapper late, as a module of that may itself depend on the {@code Database}. */
    static final class Codec implements JsonCodec, SmartInitializingSingleton {

        private final ObjectProvider<JsonMapper> provider;
        private volatile @Nullable JsonMapper mapper;

        Codec(ObjectProvider<JsonMapper> provider) {
            this.provider = provider;
        }

        @Override
        public void afterSingletonsInstantiated() {
            mapper();
        }

        private JsonMapper mapper() {
            JsonMapper known = mapper;
            if (known == null) {
                known = provider.getObject()
                        .rebuild()
                        .enable(MapperFeature.ACCEPT_CASE_INSENSITIVE_ENUMS)
                        .addModule(new SimpleModule("enlist").setDeserializerModifier(new KeysAsColumns.Modifier()))
                        .addModule(new SimpleModule("enlist-integers")
                                .setDeserializerModifier(new WholeNumbers.Modifier()))
                        .build();
                mapper = known;
            }
            return known;
        }

        @Override
        public @Nullable Object read(String json, Type type) {
            return mapper().readValue(json, mapper().constructType(type));
        }

        @Override
        public String write(Object value) {
            return mapper().writeValueAsString(value);
        }
    }
}
