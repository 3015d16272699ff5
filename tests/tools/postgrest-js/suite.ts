// The table API through @supabase/postgrest-js. API_URL serves the library of tests/gateway/table_protocol/clients.rs.

import "./reads";
import "./writes";
