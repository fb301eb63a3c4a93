package dev.enlist.conformance;

import com.fasterxml.jackson.core.JsonProcessingException;
import com.fasterxml.jackson.databind.ObjectMapper;
import dev.enlist.sql.JsonCodec;
import java.io.UncheckedIOException;
import java.lang.reflect.Type;

/** Jackson 2, which each tested version of Spring Boot manages. */
public record Jackson(ObjectMapper mapper) implements JsonCodec {

    public static final Jackson CODEC = new Jackson(new ObjectMapper());

    @Override
    public Object read(String json, Type type) {
        try {
            return mapper.readValue(json, mapper.constructType(type));
        } catch (JsonProcessingException e) {
            throw new UncheckedIOException(e);
        }
    }

    @Override
    public String write(Object value) {
        return mapper.valueToTree(value).toString();
    }
}
